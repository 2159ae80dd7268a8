namespace Phased.Outbox;

/// <summary>Fires <see cref="ObserverFailed"/>, away from the worker's thread.</summary>
internal sealed class FailureReports(IEventDispatcher dispatcher, WakeSignal wake)
{
    private int _running;

    public bool AreRunning => Volatile.Read(ref _running) > 0;

    public void Report(ObserverDelivery delivery, Exception error)
    {
        Interlocked.Increment(ref _running);
        _ = Task.Run(async () =>
        {
            await dispatcher.ReportFailureAsync(delivery, error).ConfigureAwait(false);
            Interlocked.Decrement(ref _running);
            wake.WakeBy(Moment.AtOnce);
        });
    }
}
