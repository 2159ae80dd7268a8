namespace Phased.Extensibility;

/// <summary>
/// A monitor that needs only totals, and so leaves fires on their quick routes. Every fire and every call still reaches it once,
/// through one of its methods. Call <see cref="Telemetry.FlushCounts"/> before reading what it has counted.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventCounter : IEventMonitor
{
    /// <summary>A call of an inline observer has returned or thrown.</summary>
    /// <param name="observer">The observer.</param>
    /// <param name="eventType">The runtime type of the event.</param>
    /// <param name="time">What to add to the observer's total time. A sample also stands for the calls that were not timed.</param>
    /// <param name="exception">What the call threw, if anything.</param>
    void OnCalled(BoundObserver observer, Type eventType, TimeSpan time, Exception? exception);

    /// <summary>Some fires that were not timed have succeeded, soon after the last one that was reported by itself.</summary>
    /// <param name="eventType">The runtime type of the events.</param>
    /// <param name="observers">Each fire called each of these once.</param>
    /// <param name="fires">How many there were.</param>
    void OnUntimedFires(Type eventType, ReadOnlySpan<BoundObserver> observers, long fires);
}
