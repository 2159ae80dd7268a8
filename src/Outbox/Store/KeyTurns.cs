namespace Phased.Outbox;

/// <summary>
/// Decides whose turn it is on each order key. The <i>head</i> of a key is the row that has the turn, or else the
/// earliest. Rows behind it are parked, out of the index that claims read, so they cost other keys nothing. Parking a
/// row and removing a head both happen under the key's lock, so a head is never left parked.
/// </summary>
/// <param name="session">A session in a transaction that holds the keys' locks.</param>
/// <param name="names">The names under which one observer's rows may be stored.</param>
internal sealed class KeyTurns(SqlSession session, IReadOnlyList<string> names)
{
    private readonly OutboxTables _t = session.Tables;

    /// <summary>Gives each key's turn to its head if that is free, and puts away the candidates that have to wait.</summary>
    /// <param name="keys">The keys whose head was removed, and those of the candidates.</param>
    /// <param name="candidates">Rows that this instance has leased and that have no turn.</param>
    /// <param name="takesHeads">Whether to lease free heads, or leave them due for any worker.</param>
    public TurnResult Pass(IEnumerable<long> keys, IReadOnlyCollection<Guid> candidates, bool takesHeads)
    {
        var waiting = candidates.ToHashSet();
        var (take, wake, defer) = (new List<StoredRow>(), new List<Guid>(), new List<Guid>());
        foreach (var heads in FindHeads(keys).GroupBy(head => head.Row.OrderKey))
        {
            var first = heads.MinBy(head => (head.Row.Waits, head.Row.Seq));
            foreach (var head in heads)
            {
                var isCandidate = waiting.Remove(head.Row.Id);
                if (head == first && (isCandidate || (takesHeads && head.IsFree)))
                {
                    take.Add(head.Row);
                }
                else if (isCandidate || head.IsParked)
                {
                    // A head under another name may be removed by a deployment that does not know this name, and would not wake it.
                    (head == first ? wake : defer).Add(head.Row.Id);
                }
            }
        }

        Reschedule(wake, session.Lease.Now);
        Reschedule(defer, session.Lease.After(session.Outbox.Options.PollInterval));
        Reschedule(waiting, dueAt: null);
        return new TurnResult(Take(take), MadeRowsDue: wake.Count + defer.Count > 0);
    }

    private List<Head> FindHeads(IEnumerable<long> keys) => session.Query(
        $"SELECT {_t.RowColumns}, {_t.Lease}, {_t.DueAt}, {_t.Format} {session.Dialect.FromHeads(_t, keys, names)}",
        static reader =>
        {
            var (row, last) = (reader.ReadRow(), reader.FieldCount - 1);
            var isIdle = row is { Waits: true, State: not RowState.Dead } && reader.IsDBNull(last - 2);
            var isReadable = reader.NumberAt(last) == StoredRow.CurrentFormat;
            return new Head(row, IsParked: isIdle && reader.IsDBNull(last - 1), IsFree: isIdle && isReadable);
        });

    private List<StoredRow> Take(List<StoredRow> heads)
    {
        if (heads.Count == 0)
        {
            return heads;
        }

        var ids = heads.ConvertAll(head => head.Id);
        var taken = session.Execute(
            $"UPDATE {_t.Table} SET {_t.Waits} = 0, {_t.Lease} = {session.Lease.Owner}, {_t.DueAt} = {session.Lease.End} WHERE {MineOrIdle(ids)}");
        var owned = taken == ids.Count ? [.. ids] : session.FindMine(ids);
        return [.. heads.Where(head => owned.Contains(head.Id)).OrderBy(head => head.Seq).Select(head => head with { Waits = false })];
    }

    private void Reschedule(IReadOnlyCollection<Guid> ids, Sql? dueAt)
    {
        if (ids.Count > 0)
        {
            session.Execute($"UPDATE {_t.Table} SET {_t.DueAt} = {dueAt}, {_t.Lease} = NULL WHERE {MineOrIdle(ids)}");
        }
    }

    private Sql MineOrIdle(IEnumerable<Guid> ids) =>
        $"""
        {_t.Id} {session.Dialect.IsIn(ids)}
        AND ({_t.Lease} = {session.Lease.Owner} OR ({_t.Lease} IS NULL AND {_t.Waits} <> 0 AND {_t.State} <> {RowState.Dead}))
        """;

    private readonly record struct Head(StoredRow Row, bool IsParked, bool IsFree);
}
