using System.Collections.Concurrent;
using System.Text;

namespace Phased.Outbox;

/// <summary>Stores what became of rows, many in one transaction.</summary>
internal sealed class ResultWriter(Leases leases, PollSchedule polls, FailureReports reports, WakeSignal wake, PhasedLog log) : IWorkerTask
{
    /// <summary>The least time between two batches of deletes, in milliseconds. The first after a quiet spell goes at once.</summary>
    private const double Linger = 50;

    private const int LongestError = 8_000;

    /// <summary>Waiting for idleness includes the retries that are due this soon.</summary>
    private static readonly TimeSpan Imminent = TimeSpan.FromSeconds(5);

    private readonly ConcurrentQueue<LeasedRow> _arriving = new();
    private readonly List<LeasedRow> _taken = [];
    private double _storedAt = Moment.AtOnce;
    private int _count;
    private volatile bool _isUrgent;

    public double DueAt => Volatile.Read(ref _count) switch
    {
        <= 0 => Moment.Never,
        < IOutboxStore.BatchSize when !_isUrgent => _storedAt + Linger,
        _ => Moment.AtOnce,
    };

    public void Add(LeasedRow row)
    {
        _arriving.Enqueue(row);
        if (row.Result is not (DeliveryResult.Delivered or DeliveryResult.Gone) || row.IsAwaited)
        {
            _isUrgent = true;
        }

        Interlocked.Increment(ref _count);
        wake.WakeBy(DueAt);
    }

    public void Run(IOutboxStore store)
    {
        _isUrgent = false;
        for (var left = Volatile.Read(ref _count); left > 0; left -= IOutboxStore.BatchSize)
        {
            while (_taken.Count < IOutboxStore.BatchSize && _arriving.TryDequeue(out var row))
            {
                _taken.Add(row);
            }

            if (_taken.Exists(static row => row.Result is not DeliveryResult.Gone))
            {
                Store(store);
            }

            if (_taken.Exists(static row => row.Result is DeliveryResult.Untried))
            {
                polls.ExpectRows(Moment.Now);
            }

            _taken.ForEach(leases.Remove);
            Interlocked.Add(ref _count, -_taken.Count);
            _taken.Clear();
        }

        _storedAt = Moment.Now;
    }

    private static FailedAttempt AttemptOf(LeasedRow row)
    {
        var failure = (DeliveryResult.Failed)row.Result!;
        return new FailedAttempt(row.Row.Id, failure.Attempts, Describe(failure.Error), failure.RetryIn);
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

    private void Store(IOutboxStore store)
    {
        var failed = _taken.FindAll(static row => row.Result is DeliveryResult.Failed);
        var stored = store.Settle(IdsOf<DeliveryResult.Delivered>(), IdsOf<DeliveryResult.Untried>(), failed.ConvertAll(AttemptOf));
        failed.FindAll(row => stored.Contains(row.Row.Id)).ForEach(FollowFailure);
    }

    private List<Guid> IdsOf<TResult>() => [.. _taken.Where(static row => row.Result is TResult).Select(static row => row.Row.Id)];

    private void FollowFailure(LeasedRow row)
    {
        var failure = (DeliveryResult.Failed)row.Result!;
        if (failure.RetryIn is not { } delay)
        {
            log.BecameDeadLetter(row.Row.EventName, row.Row.Observer, row.Row.Id, failure.Attempts);
            reports.Report(failure.Delivery, failure.Error);
        }
        else if (delay <= Imminent)
        {
            polls.ExpectRows(Moment.In(delay) + 2);
        }
        else
        {
            polls.Request(Moment.In(delay) + 2);
        }
    }
}
