namespace Phased;

/// <summary>Reports an event that an observer did not handle, where there is no caller to throw to. It never throws.</summary>
internal sealed class FailureReporter(Bus bus)
{
    public ValueTask FailedAsync(in Delivery delivery, Exception exception, bool async) => ReportAsync(delivery, exception, Report.Failed, async);

    /// <param name="delivery">What was not called.</param>
    /// <param name="reason">Why not.</param>
    /// <param name="log">False if the caller logs a total instead.</param>
    /// <param name="async">False to block.</param>
    public ValueTask DroppedAsync(in Delivery delivery, Exception reason, bool log, bool async) =>
        ReportAsync(delivery, reason, log ? Report.Dropped : Report.DroppedWithOthers, async);

    /// <summary>Logs where nothing may escape: on a transaction's timer thread an exception ends the process.</summary>
    public void TryLog(Action<Microsoft.Extensions.Logging.ILogger> write)
    {
        try
        {
            write(bus.Logger);
        }
        catch (Exception broken)
        {
            System.Diagnostics.Trace.TraceError("Phased could not write to the log: {0}", broken);
        }
    }

    private async ValueTask ReportAsync(Delivery delivery, Exception exception, Report report, bool async)
    {
        var (observer, payload) = (delivery.Observer, delivery.Event.Payload);
        var eventName = TypeNames.Of(payload.GetType());
        if (report == Report.Failed)
        {
            TryLog(log => log.ObserverFailed(observer.Name, eventName, observer.Definition.Phase, exception));
        }
        else if (report == Report.Dropped)
        {
            TryLog(log => log.EventDropped(eventName, observer.Name, exception.Message));
        }

        try
        {
            bus.Telemetry.CountLoss(delivery, exception, dropped: report != Report.Failed);
            if (delivery.Event.Baggage is not { IsReportingFailure: true })
            {
                // Values that a carrier refuses may be the very failure, and must not keep the report from its observers too.
                var carried = delivery.Event.Baggage?.Carried is { } values && bus.Scopes.CanRestore(values) ? values : null;
                await bus.Dispatcher.FireOwnAsync(new ObserverFailed(observer.Info, payload, exception), carried, async, CancellationToken.None).ConfigureAwait(false);
            }
        }
        catch (Exception further)
        {
            TryLog(log => log.NotReported(observer.Name, further));
        }
    }

    private enum Report
    {
        Failed,
        Dropped,
        DroppedWithOthers,
    }
}
