namespace Phased.Outbox;

/// <summary>
/// Decides whose turn it is on each order key. The <i>head</i> of a key is the row that has the turn, or else the
/// earliest. Rows behind it are parked, out of the index that claims read, so they cost other keys nothing. Parking a
/// row and removing a head both happen under the key's lock, so a head is never left parked.
/// </summary>
/// <param name="session">A session in a transaction that holds the keys' locks.</param>
/// <param name="request">What one observer asks.</param>
internal sealed class KeyTurns(SqlSession session, TurnRequest request)
{
    private readonly OutboxTables _t = session.Tables;

    private Sql IsMineOrIdle => $"({session.IsMine} OR ({_t.IsWaiting}))";

    /// <summary>Deletes the delivered rows, gives each key's turn to its head if that is free, and parks the other candidates.</summary>
    /// <exception cref="KeysLockedException">A row that has to change is locked, so the transaction must be rolled back.</exception>
    public TurnResult Pass()
    {
        DeleteDelivered();
        return WakeHeads();
    }

    /// <summary>Does the same for delivered rows that are already deleted.</summary>
    public TurnResult WakeHeads()
    {
        var keys = request.Delivered.Concat(request.Candidates).Select(static row => row.OrderKey!.Value).Distinct().ToList();
        var headsByKey = keys.Count == 0 ? [] : FindHeads(keys).GroupBy(head => head.Row.OrderKey).ToList();
        var waiting = request.Candidates.ToDictionary(static row => row.Id);
        var (take, wake, defer) = (new List<Head>(), new List<Head>(), new List<Head>());
        foreach (var heads in headsByKey)
        {
            var first = heads.MinBy(head => (head.Row.Waits, head.Row.Seq));
            foreach (var head in heads)
            {
                var isCandidate = waiting.Remove(head.Row.Id);
                if (head == first && (isCandidate || (request.TakesHeads && head.IsFree)))
                {
                    take.Add(head);
                }
                else if (isCandidate || head.IsParked)
                {
                    // A head under another name may be removed by a deployment that does not know this name, and would not wake it.
                    (head == first ? wake : defer).Add(head);
                }
            }
        }

        var locks = Lock([.. take, .. wake, .. defer], waiting.Keys);
        Reschedule(locks, IdsOf(wake), session.Lease.Now);
        Reschedule(locks, IdsOf(defer), session.Lease.After(session.Outbox.Options.PollInterval));
        Reschedule(locks, waiting.Keys, dueAt: null);
        var granted = Take(locks, take);
        var contested = headsByKey.Where(heads => heads.Count() > 1).Select(heads => heads.Key);
        var leaders = granted.ExceptBy(contested, row => row.OrderKey).ToList();
        return new TurnResult(granted, MadeRowsDue: wake.Count + defer.Count + locks.Busy.Count > 0)
        {
            Followers = granted.Count <= request.MostLeaders ? [.. leaders.GroupBy(row => row.Observer).SelectMany(ReadFollowers)] : [],
        };
    }

    private static List<Guid> IdsOf(List<Head> heads) => heads.ConvertAll(static head => head.Row.Id);

    private static void ThrowIfBusy(RowLocks locks, IEnumerable<StoredRow> needed)
    {
        var keys = needed.Where(row => locks.Busy.Contains(row.Id)).Select(static row => row.OrderKey!.Value).ToHashSet();
        if (keys.Count > 0)
        {
            throw new KeysLockedException(keys);
        }
    }

    /// <summary>If another instance has taken a turn over, the covered rows stay, so that it repeats them in order.</summary>
    private void DeleteDelivered()
    {
        List<StoredRow> all = [.. request.Delivered, .. request.Covered];
        var mine = new RowLocks(session, all.ConvertAll(static row => row.Id), session.IsMine);
        ThrowIfBusy(mine, all);
        mine.Remove(mine.Held, RowState.Delivered);

        var ownKeys = all.Where(row => mine.Held.Contains(row.Id)).Select(static row => row.OrderKey).ToHashSet();
        var rest = request.Covered.FindAll(row => ownKeys.Contains(row.OrderKey) && !mine.Held.Contains(row.Id));
        var followers = new RowLocks(session, rest.ConvertAll(static row => row.Id), $"{_t.Waits} <> 0");
        ThrowIfBusy(followers, rest);
        followers.Remove(followers.Held, RowState.Delivered);
    }

    /// <summary>A head that is locked can be left alone if it is due, since some worker will claim it.</summary>
    private RowLocks Lock(List<Head> heads, IEnumerable<Guid> toPark)
    {
        var locks = new RowLocks(session, [.. IdsOf(heads), .. toPark], IsMineOrIdle);
        ThrowIfBusy(locks, heads.Where(static head => head.IsParked).Select(static head => head.Row).Concat(request.Candidates));
        return locks;
    }

    private List<Head> FindHeads(IEnumerable<long> keys) => session.Query(
        $"SELECT {_t.RowColumns}, {_t.Lease}, {_t.DueAt} {session.Dialect.FromHeads(_t, keys, request.Names)}",
        static reader =>
        {
            const int Lease = RowReading.RowColumnCount;
            var row = reader.ReadRow();
            var isIdle = row is { Waits: true, State: not RowState.Dead } && reader.IsDBNull(Lease);
            return new Head(row, IsParked: isIdle && reader.IsDBNull(Lease + 1), IsFree: isIdle && row.IsReadable);
        });

    private List<StoredRow> Take(RowLocks locks, List<Head> heads)
    {
        var ids = IdsOf(heads).FindAll(locks.Held.Contains);
        var taken = locks.Update(ids, session.Lease.TakeTurn(_t));
        var owned = taken == ids.Count ? [.. ids] : session.FindMine(ids);
        return [.. heads.Select(head => head.Row with { Waits = false }).Where(row => owned.Contains(row.Id)).OrderBy(row => row.Seq)];
    }

    private void Reschedule(RowLocks locks, IEnumerable<Guid> ids, Sql? dueAt) =>
        locks.Update(ids, $"{_t.DueAt} = {dueAt}, {_t.Lease} = NULL");

    /// <summary>On each key they end before the first row that needs more than a call.</summary>
    private IEnumerable<StoredRow> ReadFollowers(IGrouping<string, StoredRow> leaders)
    {
        var dialect = session.Dialect;
        var keys = leaders.Select(static row => row.OrderKey!.Value);
        Sql query = $"""
            SELECT {_t.RowColumns} FROM {_t.Table} WHERE {_t.OrderKey} {dialect.IsIn(keys)} AND {_t.Observer} = {leaders.Key} AND {_t.Waits} = 1
            ORDER BY {_t.OrderKey}, {_t.Seq} {dialect.Limit(request.Followers)}
            """;
        static bool IsPlain(StoredRow row) => row is { IsReadable: true, State: < RowState.Suspect, Attempts: 0 } && row.Id != Guid.Empty;
        return session.Query(query, RowReading.ReadRow).GroupBy(static row => row.OrderKey)
            .SelectMany(static rows => rows.TakeWhile(IsPlain));
    }

    private readonly record struct Head(StoredRow Row, bool IsParked, bool IsFree);
}

/// <summary>Rolls back a transaction that has met a locked row, so that it can be run again without those keys.</summary>
[SuppressMessage("Design", "CA1064", Justification = "It never leaves the store.")]
internal sealed class KeysLockedException(IReadOnlySet<long> keys) : Exception
{
    public IReadOnlySet<long> Keys => keys;
}
