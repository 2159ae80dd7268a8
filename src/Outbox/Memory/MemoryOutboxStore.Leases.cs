using System.Collections.ObjectModel;

namespace Phased.Outbox;

// What a worker does to rows, from the poll until the end of their lease.
internal sealed partial class MemoryOutboxStore
{
    /// <summary>Memory is never away.</summary>
    public void Ping()
    {
    }

    public PollResult Poll() => Locked(() =>
    {
        var now = Now;
        var firsts =
            from row in Rows
            where row.DueAt is not null
            group row.DueAt!.Value by new RowRange(row.Observer, row.Format) into times
            select new DueObserver(times.Key, (long)Math.Ceiling((times.Min() - now).TotalMilliseconds));
        return new PollResult([.. firsts], PagesRead: 0);
    });

    public PollResult Poll(IReadOnlyList<RowRange> ranges, TimeSpan horizon) => Poll();

    public ClaimResult Claim(ClaimRequest request) => Locked(() =>
    {
        var (now, range) = (Now, request.Range);
        var due = Rows.Where(row => row.Observer == range.Observer && row.Format == range.Format && row.DueAt <= now)
            .Where(row => !request.LeftOutEvents.Contains(row.Content.EventName))
            .OrderBy(static row => (row.DueAt, row.Seq))
            .Take(request.Count)
            .ToList();
        foreach (var row in due)
        {
            // One that still has a lease was cut off.
            row.State += row is { State: < RowState.Suspect, Lease: not null } ? 1 : 0;
            row.SlowSince = null;
            outbox.Lease(row);
        }

        return new ClaimResult(due.ConvertAll(static row => row.Read()), MayHaveMore: due.Count == request.Count);
    });

    public ChangeResult Renew(IReadOnlyList<Guid> ids) => Locked(() => Change(outbox.FindMine(ids), outbox.Lease));

    public bool MarkSlow(Guid id, TimeSpan runningFor) => ChangeMine(id, row => row.SlowSince = Now - runningFor);

    public ValueTask<StoredRow?> LoadAsync(StoredRow row, Execution execution) =>
        new(Locked(() => WithText(row, outbox.FindMine([row.Id]))));

    public ValueTask<bool> BeginTrialAsync(Guid id, int attempts, Execution execution) =>
        new(ChangeMine(id, row => (row.State, row.Attempts) = (RowState.OnTrial, attempts)));

    public ValueTask<bool> CompleteAsync(CalledRows rows, Execution execution) => new(Locked(() =>
    {
        if (FindHeld(rows) is not { } held || held.Exists(static row => row.State == RowState.Done))
        {
            return false;
        }

        var byTurn = held.ToLookup(static row => row is { OrderKey: not null, Waits: false });
        _tables.Change(transaction, () =>
        {
            Change([.. byTurn[true]], static row => (row.State, row.FinishedAt) = (RowState.Done, Now));
            Change([.. byTurn[false]], row => outbox.Remove(row, RowState.Delivered));
        });
        return true;
    }));

    public ValueTask<bool> WritesOnSnapshotAsync(Execution execution) => new(false);

    public ValueTask<bool> RequireRecordsAsync(CalledRows rows, Execution execution) => new(Locked(() =>
    {
        var held = FindHeld(rows);
        held?.ForEach(static row => row.Format = StoredRow.LatestFormat);
        return held is not null;
    }));

    public ChangeResult Settle(
        IReadOnlyList<Guid> delivered, IReadOnlyList<Guid> untried, IReadOnlyList<FailedAttempt> failed) => Locked(() =>
    {
        var settled = outbox.FindMine([.. delivered, .. untried]);
        outbox.FindMine(delivered).ForEach(row => outbox.Remove(row, RowState.Delivered));
        outbox.FindMine(untried).ForEach(static row => row.Release(row.FirstDueAt));
        foreach (var attempt in failed)
        {
            settled.AddRange(outbox.FindMine([attempt.Id]).FindAll(row => TryStoreFailure(row, attempt)));
        }

        return Changed(settled);
    });

    public IReadOnlyList<TurnResult> PassTurns(IReadOnlyList<TurnRequest> requests) =>
        Locked(() => requests.Select(request => new MemoryKeyTurns(outbox, request).Pass()).ToList());

    public ValueTask<bool> HandOnAsync(StoredRow delivered, StoredRow follower, Execution execution) => new(Locked(() =>
    {
        if (outbox.FindMine([delivered.Id]) is not [var leaving] || outbox.Find([follower.Id]) is not [{ IsWaiting: true } next])
        {
            return false;
        }

        outbox.Remove(leaving, RowState.Delivered);
        outbox.GiveTurn(next);
        return true;
    }));

    public ValueTask<IReadOnlyList<(Guid Id, DateTimeOffset DueAt)>> ReadFreeRowsAsync(Execution execution) =>
        new(Locked(() => Rows.Where(static row => row.IsFree).Select(static row => (row.Id, row.DueAt!.Value)).ToList()));

    public ValueTask<int> BringNearerAsync(IReadOnlyList<Guid> ids, TimeSpan span, Execution execution) => new(Locked(() =>
    {
        var free = outbox.Find(ids).FindAll(static row => row.IsFree);
        free.ForEach(
            row => (row.DueAt, row.FirstDueAt) = (MemoryOutbox.Add(row.DueAt!.Value, -span), MemoryOutbox.Add(row.FirstDueAt, -span)));
        return free.Count;
    }));

    /// <summary>No row is ever locked.</summary>
    private static ChangeResult Changed(List<MemoryRow> rows) =>
        new(rows.Select(static row => row.Id).ToHashSet(), Locked: ReadOnlySet<Guid>.Empty);

    private static ChangeResult Change(List<MemoryRow> rows, Action<MemoryRow> change)
    {
        rows.ForEach(change);
        return Changed(rows);
    }

    private static StoredRow? WithText(StoredRow row, IEnumerable<MemoryRow> found) =>
        found.FirstOrDefault()?.Content is { } content ? row with { Payload = content.Payload, Headers = content.Headers } : null;

    /// <summary>A row that turns out to be done gets its old place in the queue instead.</summary>
    private static bool TryStoreFailure(MemoryRow row, FailedAttempt attempt)
    {
        if (row.State == RowState.Done)
        {
            row.Release(row.FirstDueAt);
            return false;
        }

        row.State = attempt.RetryIn is null ? RowState.Dead : RowState.Ready;
        (row.Attempts, row.Error, row.FailedAt) = (attempt.Attempts, attempt.Error, Now);
        row.Release(attempt.RetryIn is { } delay ? MemoryOutbox.After(delay) : null);
        return true;
    }

    private bool ChangeMine(Guid id, Action<MemoryRow> change) => Locked(() => Change(outbox.FindMine([id]), change)).Changed.Count > 0;

    /// <summary>Null if a lease is lost, or a follower no longer waits.</summary>
    private List<MemoryRow>? FindHeld(CalledRows rows)
    {
        List<MemoryRow> held = [.. outbox.FindMine(rows.Leased), .. outbox.Find(rows.Followers).Where(static row => row.Waits)];
        return held.Count == rows.Leased.Count + rows.Followers.Count ? held : null;
    }
}
