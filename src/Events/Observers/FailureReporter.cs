namespace Phased;

/// <summary>Reports an event that an observer did not handle, where there is no caller to throw to. It never throws.</summary>
internal sealed class FailureReporter(Bus bus)
{
    private readonly FailureEvents _events = new(bus);

    public ValueTask FailedAsync(in Delivery delivery, Exception exception, bool async) =>
        ReportAsync(delivery, exception, QueueLog.IsCounted(exception) ? Report.FailedWithOthers : Report.Failed, async);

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

    /// <summary>Gets the logger now, because a provider that is being disposed gives none.</summary>
    public void PrepareLog() => TryLog(static _ => { });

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
            bus.Telemetry.CountLoss(delivery, exception, dropped: report is Report.Dropped or Report.DroppedWithOthers);
        }
        catch (Exception broken)
        {
            TryLog(log => log.NotCounted(observer.Name, broken));
        }

        try
        {
            if (delivery.Event.Baggage is not { IsReportingFailure: true })
            {
                var failed = new ObserverFailed(observer.Info, payload, exception);
                await _events.FireAsync(failed, delivery.Event.Baggage?.Carried, async).ConfigureAwait(false);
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
        FailedWithOthers,
        Dropped,
        DroppedWithOthers,
    }
}
