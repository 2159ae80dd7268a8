namespace Phased.Outbox;

/// <summary>Gets an ordered row its key's turn before the delivery, and passes the turn on after it.</summary>
internal sealed class TurnPasser(PendingWrites pending, Leases leases, PollSchedule polls, WakeSignal wake, CancellationToken stopping) : IWorkerTask
{
    private const double LongestYield = 100;
    private const int WorthATransaction = 32;

    /// <summary>How many rows of a busy key go from hand to hand between two of the worker's transactions.</summary>
    private const int LongestRun = 128;

    /// <summary>With more keys than this, one transaction for all costs less than a statement for each.</summary>
    private const int MostRuns = 4;

    private double _ranAt = Moment.AtOnce;
    private double _yieldsUntil = Moment.AtOnce;

    public double DueAt => Math.Min(pending.RetryAt, pending.Arriving switch
    {
        0 => Moment.Never,
        < WorthATransaction => _yieldsUntil,
        _ => Moment.AtOnce,
    });

    /// <summary>A backlog is being drained in large batches, so a few busy keys must not take a transaction between each two.</summary>
    public void Yield() => _yieldsUntil = _ranAt + LongestYield;

    public void Add(LeasedRow row)
    {
        pending.Add(row);
        wake.WakeBy(Moment.AtOnce);
    }

    public void Run(WorkerConnection connection)
    {
        pending.Write(connection, entries => Pass(entries, connection));
        _ranAt = Moment.Now;
    }

    private List<PendingWrites.Entry> Pass(List<PendingWrites.Entry> entries, WorkerConnection connection)
    {
        var leasedAt = Moment.Now;
        var byQueue = entries.Select(static entry => entry.Row).GroupBy(static row => row.Queue).ToList();
        var requests = byQueue.ConvertAll(RequestOf);
        var results = connection.Use(store => store.PassTurns(requests));
        bool IsLocked(LeasedRow row) => results[0].LockedKeys.Contains(row.Row.OrderKey!.Value);
        foreach (var (rows, result) in byQueue.Zip(results))
        {
            if (result.MadeRowsDue)
            {
                polls.ExpectRows(Moment.Now);
            }

            ApplyResult(rows.Key, [.. rows.Where(row => !IsLocked(row))], result, leasedAt);
        }

        return entries.FindAll(entry => IsLocked(entry.Row));
    }

    /// <summary>While other rows wait for room, a busy key's next row queues behind them.</summary>
    private TurnRequest RequestOf(IGrouping<ObserverQueue, LeasedRow> rows)
    {
        var (queue, batchSize) = (rows.Key, rows.Key.Observer.Observer.BatchSize);
        var delivered = rows.Where(static row => row.Result is not null).ToList();
        return new(
            queue.Observer.Names,
            Delivered: delivered.ConvertAll(static row => row.Row),
            Candidates: [.. rows.Where(static row => row.Result is null).Select(static row => row.Row)],
            TakesHeads: !stopping.IsCancellationRequested && !queue.IsCrowded)
        {
            Covered = [.. delivered.SelectMany(static row => row.Covered)],
            Followers = batchSize > 1 ? batchSize : LongestRun,

            // A key shows that it is busy by having a row waiting when one is delivered.
            MostLeaders = batchSize > 1 ? batchSize - 1 : delivered.Count > 0 ? MostRuns : 0,
        };
    }

    private void ApplyResult(ObserverQueue queue, List<LeasedRow> rows, TurnResult result, double leasedAt)
    {
        var candidates = rows.Where(static row => row.Result is null).ToDictionary(static row => row.Row.Id);
        var followers = result.Followers.ToLookup(static row => row.OrderKey);
        var ready = new List<LeasedRow>();
        foreach (var row in result.Granted)
        {
            // A candidate that was parked, with the answer lost, may have been handed its turn since.
            var isHeld = candidates.TryGetValue(row.Id, out var candidate) && leases.Holds(candidate) && candidates.Remove(row.Id);
            if (candidate is not null && !isHeld)
            {
                leases.Remove(candidate);
            }

            var granted = isHeld ? candidate! : new LeasedRow(row, queue, leasedAt);
            (granted.Row, granted.Followers) = (row, [.. followers[row.OrderKey]]);
            granted.OnLeased(leasedAt);
            if (isHeld || queue.TryHold(granted))
            {
                ready.Add(granted);
            }
        }

        queue.OnParked(candidates.Values);
        rows.Except(ready).ToList().ForEach(leases.Remove);
        queue.Enqueue(ready);
    }
}
