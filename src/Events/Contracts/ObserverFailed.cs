namespace Phased;

/// <summary>
/// Fired when an after-phase or background observer has failed for good, or when its event was dropped. Failures of
/// this event's own observers are only logged. It is never stored, so durable observers of all events do not get it.
/// </summary>
public sealed class ObserverFailed
{
    internal ObserverFailed(ObserverInfo observer, object payload, Exception exception)
    {
        Observer = observer;
        Payload = payload;
        Exception = exception;
    }

    /// <summary>The observer that did not handle the event.</summary>
    public ObserverInfo Observer { get; }

    /// <summary>The event that was not handled.</summary>
    public object Payload { get; }

    /// <summary>What the observer threw, or why it was not called.</summary>
    public Exception Exception { get; }
}
