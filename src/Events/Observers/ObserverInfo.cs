using Phased.Infrastructure;

namespace Phased;

/// <summary>Describes an observer.</summary>
public sealed class ObserverInfo
{
    private readonly ObserverDefinition _definition;

    internal ObserverInfo(ObserverDefinition definition) => _definition = definition;

    /// <summary>The class on which the observer runs. For an inherited observer it is the subclass.</summary>
    public Type DeclaringType => _definition.Class.Type;

    /// <summary>The name of the method.</summary>
    public string MethodName => _definition.MethodName;

    /// <summary>The type of the event parameter.</summary>
    public Type EventType => _definition.EventType;

    /// <summary>The qualifiers that an event must have to reach the observer.</summary>
    public IReadOnlyList<QualifierAttribute> Qualifiers => _definition.Qualifiers;

    /// <summary>When the observer is called or queued.</summary>
    public TransactionPhase Phase => _definition.Phase;

    /// <summary>Among the observers of one event, the lower goes first.</summary>
    public int Priority => _definition.Priority;

    /// <summary>Whether the observer runs on workers. True of durable observers too.</summary>
    public bool IsBackground => _definition.IsBackground;

    /// <summary>Whether its events go through the outbox.</summary>
    public bool IsDurable => _definition.IsDurable;

    /// <summary>Returns the class and the method, as in <c>Billing.Reserve</c>.</summary>
    public override string ToString() => $"{TypeNames.Of(DeclaringType)}.{MethodName}";
}
