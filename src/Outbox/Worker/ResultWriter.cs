using System.Globalization;
using System.Text;

namespace Phased.Outbox;

/// <summary>Stores what became of rows, many in one transaction.</summary>
internal sealed class ResultWriter(
    PendingWrites pending, Leases leases, PollSchedule polls, FailureReports reports, Idleness settling, WakeSignal wake, PhasedLog log) : IWorkerTask
{
    /// <summary>The least time between two batches of deletes, in milliseconds. The first after a quiet spell goes at once.</summary>
    private const double Linger = 50;

    private const int LongestError = 8_000;

    /// <summary>Waiting for idleness includes the retries that are due this soon.</summary>
    private static readonly TimeSpan Imminent = TimeSpan.FromSeconds(5);

    private double _storedAt = Moment.AtOnce;
    private volatile bool _isUrgent;

    public double DueAt => Math.Min(ArrivalsDueAt, pending.RetryAt);

    private double ArrivalsDueAt => pending.Arriving switch
    {
        0 => Moment.Never,
        < IOutboxStore.BatchSize when !_isUrgent && !settling.IsAwaited => _storedAt + Linger,
        _ => Moment.AtOnce,
    };

    public void Add(LeasedRow row)
    {
        pending.Add(row);
        if (row.Result is not (DeliveryResult.Delivered or DeliveryResult.Gone) || row.IsAwaited)
        {
            _isUrgent = true;
        }

        wake.WakeBy(ArrivalsDueAt);
    }

    public void Run(WorkerConnection connection)
    {
        _isUrgent = false;
        for (var left = Math.Max(pending.Arriving, 1); left > 0; left -= IOutboxStore.BatchSize)
        {
            pending.Write(connection, entries => Store(entries, connection));
        }

        _storedAt = Moment.Now;
    }

    private static FailedAttempt AttemptOf(PendingWrites.Entry entry)
    {
        var failure = (DeliveryResult.Failed)entry.Row.Result!;
        var error = Describe(failure.Error);
        return new FailedAttempt(entry.Row.Row.Id, failure.Attempts, entry.Refusals > 0 ? InAscii(error) : error, failure.RetryIn);
    }

    /// <summary>No database takes every string: PostgreSQL refuses a NUL, and half a surrogate pair has no UTF-8.</summary>
    private static string Describe(Exception error)
    {
        string text;
        try
        {
            text = error.ToString();
        }
        catch (Exception broken)
        {
            text = $"{error.GetType()}, which threw {broken.GetType()} when asked for its text.";
        }

        return Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text[..Math.Min(text.Length, LongestError)])).Replace('\0', '\uFFFD');
    }

    /// <summary>For a database whose encoding lacks some of the characters.</summary>
    private static string InAscii(string text) =>
        string.Concat(text.Select(static c => char.IsAscii(c) ? $"{c}" : string.Create(CultureInfo.InvariantCulture, $"\\u{(int)c:x4}")));

    /// <summary>A transaction that seemed to fail may have committed, and its dead letter must still be reported.</summary>
    private static bool WasStoredAsDeadBefore(PendingWrites.Entry entry, WorkerConnection connection) =>
        entry is { Failures: > 1, Row.Result: DeliveryResult.Failed { RetryIn: null } }
        && connection.Use(store => store.IsDeadAsync(entry.Row.Row.Id, Execution.Synchronous).Finish());

    private List<PendingWrites.Entry> Store(List<PendingWrites.Entry> entries, WorkerConnection connection)
    {
        List<PendingWrites.Entry> With<TResult>() => entries.FindAll(static entry => entry.Row.Result is TResult);
        List<Guid> IdsOf<TResult>() => With<TResult>().ConvertAll(static entry => entry.Row.Row.Id);

        var (delivered, untried, failed) = (IdsOf<DeliveryResult.Delivered>(), IdsOf<DeliveryResult.Untried>(), With<DeliveryResult.Failed>());
        if (delivered.Count + untried.Count + failed.Count == 0)
        {
            entries.ForEach(entry => leases.Remove(entry.Row));
            return [];
        }

        var attempts = failed.ConvertAll(AttemptOf);
        var (stored, locked) = connection.Use(store => store.Settle(delivered, untried, attempts));
        var missed = failed.FindAll(entry => !stored.Contains(entry.Row.Row.Id) && !locked.Contains(entry.Row.Row.Id));
        var alreadyDead = missed.FindAll(entry => WasStoredAsDeadBefore(entry, connection));
        failed.FindAll(entry => stored.Contains(entry.Row.Row.Id) || alreadyDead.Contains(entry))
            .ForEach(entry => OnFailureStored(entry.Row));
        if (untried.Exists(stored.Contains) || missed.Count > 0)
        {
            polls.ExpectOldRows();
        }

        entries.FindAll(entry => !locked.Contains(entry.Row.Row.Id)).ForEach(entry => leases.Remove(entry.Row));
        return entries.FindAll(entry => locked.Contains(entry.Row.Row.Id));
    }

    private void OnFailureStored(LeasedRow row)
    {
        var failure = (DeliveryResult.Failed)row.Result!;
        if (failure.RetryIn is not { } delay)
        {
            log.BecameDeadLetter(row.Row.EventName, row.Row.Observer, row.Row.Id, failure.Attempts);
            reports.Report(failure.Delivery, failure.Error);
        }
        else if (delay <= Imminent)
        {
            polls.ExpectRows(PollSchedule.JustAfter(delay));
        }
        else
        {
            polls.Request(PollSchedule.JustAfter(delay));
        }
    }
}
