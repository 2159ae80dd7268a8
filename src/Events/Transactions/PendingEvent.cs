namespace Phased;

/// <summary>An event between its fire and its outcome.</summary>
internal sealed class PendingEvent(EventSource source, Plan plan, Occurrence occurrence, Chain chain)
{
    private volatile Exception? _fault;

    public EventSource Source => source;

    public Plan Plan => plan;

    public Occurrence Occurrence => occurrence;

    public Chain Chain => chain;

    /// <summary>When the fire began. Only events that waited for a save can reach a transaction out of this order.</summary>
    public long FiredAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>The transaction that it is in, once it is in one.</summary>
    public EventTransaction? Transaction { get; set; }

    /// <summary>What an in-progress observer threw. It dooms the transaction for as long as the event is not undone.</summary>
    public Exception? Fault => _fault;

    /// <summary>Whether the event fails however its transaction ends.</summary>
    public bool IsUndone { get; private set; }

    /// <summary>Whether a save took it from an entity, whose generated keys may not be known yet.</summary>
    public bool IsEntityEvent => source.Context is IEntityEvent;

    /// <summary>The unsaved changes that it announces, if it was fired with a context at hand.</summary>
    public IEventChanges? Changes { get; set; }

    /// <summary>What the outbox staged for it.</summary>
    public object? Durable { get; set; }

    public void Undo()
    {
        if (!IsUndone)
        {
            IsUndone = true;
            (source.Context as IEntityEvent)?.GiveBack();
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

    public void Fail(Exception exception)
    {
        _fault = exception;
        Transaction?.NoteFault();
    }

    /// <summary>The error for a commit or a save that this event's fault forbids.</summary>
    public InvalidOperationException Veto(string consequence) =>
        new($"An observer of {plan.Name} threw {_fault?.GetType().Name}, so {consequence}", _fault);
}
