using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>Gets an ordered row its key's turn before the delivery, and passes the turn on after it.</summary>
internal sealed class TurnPasser(Leases leases, PollSchedule polls, WakeSignal wake, CancellationToken stopping) : IWorkerTask
{
    private const double LongestYield = 100;
    private const int WorthATransaction = 32;

    private readonly ConcurrentQueue<LeasedRow> _arriving = new();
    private readonly List<LeasedRow> _taken = [];
    private double _ranAt = Moment.AtOnce;
    private double _yieldsUntil = Moment.AtOnce;

    public double DueAt =>
        _taken.Count > 0 || _arriving.Count >= WorthATransaction ? Moment.AtOnce : _arriving.IsEmpty ? Moment.Never : _yieldsUntil;

    /// <summary>A backlog is being drained in large batches, so a few busy keys must not take a transaction between each two.</summary>
    public void Yield() => _yieldsUntil = _ranAt + LongestYield;

    public void Add(LeasedRow row)
    {
        _arriving.Enqueue(row);
        wake.WakeBy(Moment.AtOnce);
    }

    public void Run(IOutboxStore store)
    {
        while (_taken.Count < IOutboxStore.BatchSize && _arriving.TryDequeue(out var row))
        {
            _taken.Add(row);
        }

        var leasedAt = Moment.Now;
        var byQueue = _taken.GroupBy(row => row.Queue).ToList();
        foreach (var (rows, result) in byQueue.Zip(store.PassTurns(byQueue.ConvertAll(RequestOf))))
        {
            if (result.MadeRowsDue)
            {
                polls.ExpectRows(Moment.Now);
            }

            Follow(rows.Key, [.. rows], result.Granted, leasedAt);
        }

        _taken.Clear();
        _ranAt = Moment.Now;
    }

    /// <summary>While other rows wait for room, a busy key's next row queues behind them.</summary>
    private TurnRequest RequestOf(IGrouping<ObserverQueue, LeasedRow> rows) => new(
        rows.Key.Observer.Names,
        Delivered: [.. rows.Where(row => row.Result is not null).Select(row => row.Row)],
        Candidates: [.. rows.Where(row => row.Result is null).Select(row => row.Row)],
        TakesHeads: !stopping.IsCancellationRequested && !rows.Key.IsCrowded);

    private void Follow(ObserverQueue queue, List<LeasedRow> rows, List<StoredRow> granted, double leasedAt)
    {
        rows.FindAll(row => row.Result is not null).ForEach(leases.Remove);
        var candidates = rows.Where(row => row.Result is null).ToDictionary(row => row.Row.Id);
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
            leases.Remove(parked);
        }
    }
}
