namespace Phased;

/// <summary>Describes an observer.</summary>
public sealed class ObserverInfo
{
    internal ObserverInfo(Type declaringType, string methodName, Type eventType, IReadOnlyList<QualifierAttribute> qualifiers)
    {
        DeclaringType = declaringType;
        MethodName = methodName;
        EventType = eventType;
        Qualifiers = qualifiers;
    }

    /// <summary>The class on which the observer runs. For an inherited observer it is the subclass.</summary>
    public Type DeclaringType { get; }

    /// <summary>The name of the method.</summary>
    public string MethodName { get; }

    /// <summary>The type of the event parameter, or of its elements if it takes a batch.</summary>
    public Type EventType { get; }

    /// <summary>The qualifiers that an event must have to reach the observer.</summary>
    public IReadOnlyList<QualifierAttribute> Qualifiers { get; }

    /// <summary>When the observer is called or queued.</summary>
    public TransactionPhase Phase { get; internal init; }

    /// <summary>Among the observers of one event, the lower goes first.</summary>
    public int Priority { get; internal init; }

    /// <summary>Whether the observer runs on workers. True of durable observers too.</summary>
    public bool IsBackground { get; internal init; }

    /// <summary>Whether its events go through the outbox.</summary>
    public bool IsDurable { get; internal init; }

    /// <summary>Returns the class and the method, as in <c>Billing.Reserve</c>.</summary>
    public override string ToString() => $"{TypeNames.Of(DeclaringType)}.{MethodName}";
}
