namespace Phased.Extensibility;

/// <summary>What a fire joins: a transaction, or the events that wait for a context's next save.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventTarget
{
    /// <summary>Takes an event. Returns false if the transaction has already rolled back.</summary>
    /// <exception cref="InvalidOperationException">It is too late for another reason, or the target is full.</exception>
    bool TryAdd(PendingEvent pending);
}
