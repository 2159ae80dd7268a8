namespace Phased;

/// <summary>Gives an event type the stable name under which it is stored in the outbox and sent to other services.</summary>
/// <param name="name">The name, such as <c>order.placed</c>.</param>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Struct | AttributeTargets.Enum, Inherited = false)]
public sealed class EventNameAttribute(string name) : Attribute
{
    /// <summary>The stable name.</summary>
    public string Name { get; } = name;
}
