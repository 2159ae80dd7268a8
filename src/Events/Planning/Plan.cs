namespace Phased.Extensibility;

/// <summary>The observers of one runtime type and set of qualifiers, by phase and in order.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class Plan
{
    /// <param name="eventType">The runtime type.</param>
    /// <param name="observers">The matching observers, in the order of <see cref="BoundObserver.Order"/>.</param>
    internal Plan(Type eventType, BoundObserver[] observers)
    {
        EventType = eventType;
        Durable = [.. observers.Where(o => o.Definition.IsDurable)];
        IsStored = Durable.Length > 0;

        var local = observers.Where(o => o.IsEnabled && !o.Definition.IsDurable).ToList();
        InProgress = [.. local.Where(o => o.Definition.Phase == TransactionPhase.InProgress)];
        BeforeCompletion = [.. local.Where(o => o.Definition.Phase == TransactionPhase.BeforeCompletion)];
        After = [.. local.Where(o => o.Definition.Phase > TransactionPhase.BeforeCompletion)];
        Defers = BeforeCompletion.Length + After.Length + Durable.Length > 0;
        LeavesFiringScope = Defers || local.Exists(o => o.Definition.IsBackground);

        var isOrdered = typeof(IOrderedEvent).IsAssignableFrom(eventType);
        NeedsEnvelope = Durable.Length > 0 || local.Exists(o => o.Definition.TakesMetadata || o.IsWrapped || (isOrdered && o.Policy.Concurrency > 1));
    }

    /// <summary>The plan of a <see cref="ScheduleCancellation"/>, which has no observer and goes to the outbox.</summary>
    internal Plan(Type cancelledType)
        : this(typeof(ScheduleCancellation), [])
    {
        Name = $"the cancellation of {TypeNames.Of(cancelledType)}";
        IsStored = Defers = LeavesFiringScope = NeedsEnvelope = true;
    }

    /// <summary>The runtime type of the payload.</summary>
    public Type EventType { get; }

    /// <summary>The name of that type, for messages.</summary>
    public string Name { get => field ??= TypeNames.Of(EventType); }

    /// <summary>The observers that run just before the commit.</summary>
    public BoundObserver[] BeforeCompletion { get; }

    /// <summary>All durable observers, also those that this instance does not run: each gets a row.</summary>
    public BoundObserver[] Durable { get; }

    /// <summary>Whether some observer needs the transaction.</summary>
    public bool Defers { get; }

    /// <summary>Whether a fire goes to the outbox.</summary>
    internal bool IsStored { get; }

    internal BoundObserver[] InProgress { get; }

    /// <summary>The three after-phases as one sequence.</summary>
    internal BoundObserver[] After { get; }

    /// <summary>Whether some observer may run in another scope, to which values have to be carried.</summary>
    internal bool LeavesFiringScope { get; }

    /// <summary>Whether some observer can see <see cref="EventMetadata.Id"/>, or needs the order key.</summary>
    internal bool NeedsEnvelope { get; }
}
