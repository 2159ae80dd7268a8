namespace Phased;

/// <summary>A name that an event type or a durable observer once had, so that rows stored under it are still delivered.</summary>
/// <param name="name">The name in the stored rows.</param>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Struct | AttributeTargets.Enum | AttributeTargets.Method, AllowMultiple = true, Inherited = false)]
public sealed class FormerNameAttribute(string name) : Attribute
{
    /// <summary>The former name.</summary>
    public string Name { get; } = name;
}
