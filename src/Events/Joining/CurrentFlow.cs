namespace Phased.Extensibility;

/// <summary>What Phased is doing in the caller's async flow. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class CurrentFlow
{
    private readonly AsyncLocal<Flow?> _flow = new();
    private readonly AsyncLocal<object?> _worker = new();

    internal CurrentFlow()
    {
    }

    /// <summary>Whether this is an after-phase or background observer, or an observer of one of Phased's own events.</summary>
    public bool IsDetached => Value.IsDetached;

    /// <summary>The transaction of the event whose inline observer is running, or that the unit of work in progress has joined.</summary>
    public EventTransaction? Enclosing => Value.Enclosing;

    /// <summary>The transactions that units of work keep open in this flow, suspended ones too.</summary>
    public IEnumerable<EventTransaction> Held => Value.Work?.Held() ?? [];

    /// <summary>Stands for the worker of Phased whose flow this is. Null in the application's own flows.</summary>
    public object? Worker => _worker.Value;

    /// <summary>What an async method sets here ends with that method.</summary>
    internal Flow Value
    {
        get => _flow.Value ?? Flow.Empty;
        set => _flow.Value = value;
    }

    /// <summary>Makes this flow a <see cref="Worker"/> of its own, which runs beside the application. Call it in an async method.</summary>
    public void BeginWorker() => _worker.Value = new object();

    /// <summary>Whether the unit of work that began a transaction works in this scope, and so will save it.</summary>
    public bool WillSave(EventTransaction transaction, IServiceProvider scope) => Value.Work?.Saves(transaction, scope) == true;

    /// <summary>Begins to follow the events that this flow fires and that no outbox holds for their relay. Call it in an async method.</summary>
    public RelayedEvents FollowRelayedEvents()
    {
        var waiter = new BackgroundWaiter("the events that were to be published");
        Value = Value with { RelayWaiter = waiter };
        return new(waiter);
    }

    /// <summary>
    /// Sets the <see cref="EventEnvelope.CausedBy"/> of the events that this flow fires, until the result is disposed. Call it in
    /// an async method, with whose end the cause that it replaces comes back.
    /// </summary>
    /// <param name="eventId">The cause. Null hides that of the caller, and leaves nothing to dispose.</param>
    public IDisposable? BeginCause(Guid? eventId)
    {
        var flow = Value;
        var cause = eventId is { } id ? new Cause(id) : null;
        if (cause != flow.Cause)
        {
            Value = flow with { Cause = cause };
        }

        return cause;
    }
}
