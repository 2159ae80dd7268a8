using System.Collections.Concurrent;
using System.Text;

namespace Phased;

/// <summary>Stores what became of rows, many in one transaction.</summary>
internal sealed class Verdicts(OutboxWorker worker) : IChore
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
        < LeaseStatements.Batch when !_isUrgent => _storedAt + Linger,
        _ => Moment.AtOnce,
    };

    public void Add(LeasedRow row)
    {
        _arriving.Enqueue(row);
        if (row.Verdict is not (Verdict.Delivered or Verdict.Gone) || row.IsAwaited)
        {
            _isUrgent = true;
        }

        Interlocked.Increment(ref _count);
        worker.WakeBy(DueAt);
    }

    public void Run(SqlSession session)
    {
        _isUrgent = false;
        for (var left = Volatile.Read(ref _count); left > 0; left -= LeaseStatements.Batch)
        {
            while (_taken.Count < LeaseStatements.Batch && _arriving.TryDequeue(out var row))
            {
                _taken.Add(row);
            }

            var failed = _taken.TrueForAll(static row => row.Verdict is Verdict.Gone) ? [] : session.InTransaction(() => Store(session));
            failed.ForEach(Follow);
            if (_taken.Exists(static row => row.Verdict is Verdict.Untried))
            {
                worker.Expect(Moment.Now);
            }

            _taken.ForEach(worker.Leases.Remove);
            Interlocked.Add(ref _count, -_taken.Count);
            _taken.Clear();
        }

        _storedAt = Moment.Now;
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

    /// <summary>Returns the failed rows that were still this instance's.</summary>
    private List<LeasedRow> Store(SqlSession session)
    {
        if (IdsOf<Verdict.Delivered>() is { Count: > 0 } delivered)
        {
            session.DeleteAsync(delivered).Finish();
        }

        if (IdsOf<Verdict.Untried>() is { Count: > 0 } untried)
        {
            session.Release(untried);
        }

        return _taken.FindAll(row => row.Verdict is Verdict.Failed failure && session.Fail(row.Row.Id, failure.Attempts, Describe(failure.Error), failure.RetryIn));
    }

    private List<Guid> IdsOf<TVerdict>() => [.. _taken.Where(static row => row.Verdict is TVerdict).Select(static row => row.Row.Id)];

    private void Follow(LeasedRow row)
    {
        var failure = (Verdict.Failed)row.Verdict!;
        if (failure.RetryIn is not { } delay)
        {
            worker.Log(log => log.BecameDeadLetter(row.Row.EventName, row.Row.Observer, row.Row.Id, failure.Attempts));
            worker.Report(failure.Delivery, failure.Error);
        }
        else if (delay <= Imminent)
        {
            worker.Expect(Moment.In(delay) + 2);
        }
        else
        {
            worker.Survey.Request(Moment.In(delay) + 2);
        }
    }
}
