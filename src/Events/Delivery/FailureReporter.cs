namespace Phased;

/// <summary>Logs, counts and announces an event that an observer did not handle, where there is no caller to throw to. It never throws.</summary>
internal sealed class FailureReporter(Telemetry telemetry, PhasedLog log)
{
    private const string LoggedKey = "Phased.CountedInLog";

    private IFailureSink? _sink;

    /// <summary>Notes that a logged total covers this refusal, so that the events which it stops need no entry each.</summary>
    public static void MarkLoggedInTotal(Exception refusal) => refusal.Data[LoggedKey] = true;

    /// <summary>Called once by the dispatcher, which needs this class to be built.</summary>
    public void ReportTo(IFailureSink sink) => _sink = sink;

    /// <summary>The observer threw, and will not be called again.</summary>
    public ValueTask FailedAsync(ObserverDelivery delivery, Exception exception, Execution execution)
    {
        if (!IsLoggedInTotal(exception))
        {
            log.ObserverFailed(delivery.Observer.Name, NameOf(delivery), delivery.Observer.Info.Phase, exception);
        }

        return ReportAsync(delivery, exception, () => telemetry.CountFailure(delivery, exception), execution);
    }

    /// <summary>The observer was never called.</summary>
    public ValueTask DroppedAsync(ObserverDelivery delivery, Exception reason, Execution execution)
    {
        if (!IsLoggedInTotal(reason))
        {
            log.EventDropped(NameOf(delivery), delivery.Observer.Name, reason.Message);
        }

        return ReportAsync(delivery, reason, () => telemetry.CountDrop(delivery, reason), execution);
    }

    private static bool IsLoggedInTotal(Exception exception) =>
        exception is InvalidOperationException or OperationCanceledException && exception.Data.Contains(LoggedKey);

    private static string NameOf(in ObserverDelivery delivery) => TypeNames.Of(delivery.Occurrence.Payload.GetType());

    private async ValueTask ReportAsync(ObserverDelivery delivery, Exception exception, Action count, Execution execution)
    {
        try
        {
            count();
        }
        catch (Exception broken)
        {
            log.NotCounted(delivery.Observer.Name, broken);
        }

        try
        {
            if (delivery.Occurrence.Envelope is not { IsReportingFailure: true })
            {
                var report = new ObserverFailed(delivery.Observer.Info, delivery.Occurrence.Payload, exception);
                await _sink!.FireAsync(report, delivery, execution.WithoutCancellation()).ConfigureAwait(false);
            }
        }
        catch (Exception further)
        {
            log.NotReported(delivery.Observer.Name, further);
        }
    }
}
