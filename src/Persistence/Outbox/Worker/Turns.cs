using System.Collections.Concurrent;

namespace Phased;

/// <summary>Takes ordered rows through <see cref="KeyTurns"/>: before their delivery to get the turn, and after it to pass the turn on.</summary>
internal sealed class Turns(OutboxWorker worker) : IChore
{
    private const double LongestYield = 100;
    private const int WorthATransaction = 32;

    private readonly ConcurrentQueue<LeasedRow> _arriving = new();
    private readonly List<LeasedRow> _taken = [];
    private double _ranAt = Moment.AtOnce;
    private double _yieldsUntil = Moment.AtOnce;

    public double DueAt => _taken.Count > 0 || _arriving.Count >= WorthATransaction ? Moment.AtOnce : _arriving.IsEmpty ? Moment.Never : _yieldsUntil;

    /// <summary>A backlog is being drained in large batches, so a few busy keys must not take a transaction between each two.</summary>
    public void Yield() => _yieldsUntil = _ranAt + LongestYield;

    public void Add(LeasedRow row)
    {
        _arriving.Enqueue(row);
        worker.WakeBy(Moment.AtOnce);
    }

    public void Run(SqlSession session)
    {
        while (_taken.Count < LeaseStatements.Batch && _arriving.TryDequeue(out var row))
        {
            _taken.Add(row);
        }

        var leasedAt = Moment.Now;
        var results = session.InTransaction(() =>
        {
            session.Dialect.LockKeys(session, KeysOf(_taken));
            return _taken.GroupBy(row => row.Queue).Select(rows => (Rows: rows, Result: Pass(session, rows.Key, [.. rows]))).ToList();
        });

        foreach (var (rows, (granted, woke)) in results)
        {
            Follow(rows.Key, [.. rows], granted, leasedAt);
            if (woke)
            {
                worker.Expect(Moment.Now);
            }
        }

        _taken.Clear();
        _ranAt = Moment.Now;
    }

    private static IEnumerable<long> KeysOf(IEnumerable<LeasedRow> rows) => rows.Select(row => row.Row.OrderKey!.Value).Distinct();

    private (List<StoredRow> Granted, bool Woke) Pass(SqlSession session, ObserverQueue queue, List<LeasedRow> rows)
    {
        if (rows.Where(row => row.Verdict is not null).Select(row => row.Row.Id).ToList() is { Count: > 0 } delivered)
        {
            session.DeleteAsync(delivered).Finish();
        }

        // While other rows wait for room, a busy key's next row queues behind them.
        var takesHeads = !worker.IsStopping && !queue.IsCrowded;
        var candidates = rows.Where(row => row.Verdict is null).Select(row => row.Row.Id).ToList();
        return new KeyTurns(session, queue.Observer.Names).Pass(KeysOf(rows), candidates, takesHeads);
    }

    private void Follow(ObserverQueue queue, List<LeasedRow> rows, List<StoredRow> granted, double leasedAt)
    {
        rows.FindAll(row => row.Verdict is not null).ForEach(worker.Leases.Remove);
        var candidates = rows.Where(row => row.Verdict is null).ToDictionary(row => row.Row.Id);
        foreach (var row in granted)
        {
            if (candidates.Remove(row.Id, out var candidate))
            {
                (candidate.Row, candidate.LeasedAt) = (row, leasedAt);
                queue.Enqueue(candidate);
            }
            else
            {
                queue.Accept(new LeasedRow(row, queue, leasedAt));
            }
        }

        queue.OnParked(candidates.Count);
        foreach (var parked in candidates.Values)
        {
            worker.Leases.Remove(parked);
        }
    }
}
