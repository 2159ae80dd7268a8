namespace Phased.Extensibility;

/// <summary>An event between its fire and its outcome.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class PendingEvent
{
    private volatile Exception? _fault;

    internal PendingEvent(FireOrigin origin, Plan plan, Occurrence occurrence, Chain chain, IPhaseRunner phases)
    {
        Origin = origin;
        Plan = plan;
        Occurrence = occurrence;
        Chain = chain;
        Phases = phases;
    }

    /// <summary>Where it was fired.</summary>
    public FireOrigin Origin { get; }

    /// <summary>Its observers.</summary>
    public Plan Plan { get; }

    /// <summary>The event itself.</summary>
    public Occurrence Occurrence { get; }

    /// <summary>When the fire began. Only events that waited for a save can reach a transaction out of this order.</summary>
    public long FiredAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>The transaction that it is in, if it is in one.</summary>
    public EventTransaction? Transaction { get; internal set; }

    /// <summary>What an in-progress observer threw. It dooms the transaction for as long as the event is not undone.</summary>
    public Exception? Fault => _fault;

    /// <summary>Whether the event fails however its transaction ends.</summary>
    public bool IsUndone { get; private set; }

    /// <summary>Whether a save took it from an entity, whose generated keys may not be known yet.</summary>
    public bool IsEntityEvent => Origin.Resource is IEntityEvent;

    /// <summary>The unsaved changes that it announces. Its transaction source sets them.</summary>
    public IEventChanges? Changes { get; set; }

    /// <summary>What the outbox staged for it.</summary>
    public IStagedEvent? Staged { get; internal set; }

    internal Chain Chain { get; }

    internal IPhaseRunner Phases { get; }

    /// <summary>Lists the first few types of some events, for a message.</summary>
    public static string NamesOf(IEnumerable<PendingEvent> events) => TypeNames.List(events.Select(e => e.Plan.Name));

    /// <summary>Makes the event fail, however its transaction ends.</summary>
    public void Undo()
    {
        if (!IsUndone)
        {
            IsUndone = true;
            (Origin.Resource as IEntityEvent)?.GiveBack();
        }
    }

    /// <summary>Returns true if this call undid it. One whose observer threw stays, because it is what dooms the transaction.</summary>
    public bool UndoIfDiscarded()
    {
        if (IsUndone || _fault is not null || Changes is not { AreDiscarded: true })
        {
            return false;
        }

        Undo();
        return true;
    }

    /// <summary>The error for a commit or a save that this event's <see cref="Fault"/> forbids.</summary>
    public InvalidOperationException Veto(string consequence) =>
        new($"An observer of {Plan.Name} threw {_fault?.GetType().Name}, so {consequence}", _fault);

    internal void Fail(Exception exception)
    {
        _fault = exception;
        Transaction?.NoteFault();
    }
}
