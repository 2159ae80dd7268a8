using System.Collections.Concurrent;

namespace Phased;

/// <summary>Keeps every event. It is a listener, so no observer can tell that it is there. A save whose events it waits for runs in a transaction.</summary>
internal sealed class Recording : IEventListener
{
    public ConcurrentQueue<object> Fired { get; } = new();

    public ConcurrentQueue<object> Committed { get; } = new();

    /// <summary>The failures that have not been rethrown yet.</summary>
    public ConcurrentQueue<Exception> Failures { get; } = new();

    /// <summary>Set while time is being advanced.</summary>
    public ChainLimit? Chains
    {
        get => Volatile.Read(ref field);
        set => Volatile.Write(ref field, value);
    }

    public void OnFired(in Occurrence occurrence)
    {
        Chains?.Note(occurrence);
        Fired.Enqueue(occurrence.Payload);
        if (occurrence.Payload is ObserverFailed failed)
        {
            Failures.Enqueue(failed.Exception);
        }
    }

    public void OnCommitted(in Occurrence occurrence) => Committed.Enqueue(occurrence.Payload);

    public void OnEnded()
    {
    }
}
