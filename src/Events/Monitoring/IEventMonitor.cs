namespace Phased.Extensibility;

/// <summary>
/// Hears what the instruments record, with the types and exceptions that their tags cannot carry. It must not throw. Add it with
/// <see cref="Telemetry.AddMonitor"/>.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventMonitor
{
    /// <summary>An event of this runtime type has been fired.</summary>
    void OnFired(Type eventType);

    /// <summary>A call of an observer has returned or thrown. Each attempt is a call.</summary>
    void OnCalled(in ObserverDelivery delivery, TimeSpan elapsed, Exception? exception);

    /// <summary>An event will not reach an observer, because its queue is full or stopped.</summary>
    void OnDropped(in ObserverDelivery delivery, Exception reason);
}
