namespace Phased.Outbox;

// What a worker does to rows, from the poll until the end of their lease.
internal sealed partial class SqlOutboxStore
{
    public IReadOnlyList<DueObserver> Poll() => session.Query(
        _dialect.Poll(_t, Now), static reader => new DueObserver(reader.GetString(0), reader.NumberAt(1) ?? 0, reader.NumberAt(2) ?? 0));

    public ClaimResult Claim(ClaimRequest request) => session.InTransaction(() =>
    {
        var claim = _dialect.Claim(_t, request, session.Lease) is { } command ? ClaimAtOnce(command, request) : ClaimInSteps(request);
        claim.Rows.FindAll(static row => row.Id == Guid.Empty).ForEach(Quarantine);
        claim.Rows.RemoveAll(static row => row.Id == Guid.Empty);
        return claim;
    });

    public IReadOnlySet<Guid> Renew(IReadOnlyList<Guid> ids) => session.InTransaction(() =>
    {
        var renewed = session.Execute($"UPDATE {_t.Table} SET {_t.DueAt} = {session.Lease.End} WHERE {session.Mine(ids)}");
        return renewed == ids.Count ? [.. ids] : session.FindMine(ids);
    });

    public async ValueTask<StoredRow?> LoadAsync(StoredRow row, Execution execution)
    {
        StoredRow Read(DbDataReader reader) => row with { Payload = reader.GetString(0), Headers = reader.TextAt(1) };
        Sql query = $"SELECT {_t.Payload}, {_t.Headers} FROM {_t.Table} WHERE {session.Mine(row.Id)}";
        return (await session.QueryAsync(query, Read, execution).ConfigureAwait(false)).FirstOrDefault();
    }

    public ValueTask<bool> BeginTrialAsync(Guid id, int attempts, Execution execution) =>
        ChangeOneAsync($"UPDATE {_t.Table} SET {_t.State} = {RowState.OnTrial}, {_t.Attempts} = {attempts} WHERE {session.Mine(id)}", execution);

    public ValueTask<bool> CompleteAsync(StoredRow row, Execution execution) => ChangeOneAsync(
        row.OrderKey is null
            ? (Sql)$"DELETE FROM {_t.Table} WHERE {session.Mine(row.Id)}"
            : (Sql)$"UPDATE {_t.Table} SET {_t.State} = {RowState.Done} WHERE {session.Mine(row.Id)} AND {_t.State} <> {RowState.Done}",
        execution);

    public IReadOnlySet<Guid> Settle(IReadOnlyList<Guid> delivered, IReadOnlyList<Guid> untried, IReadOnlyList<FailedAttempt> failed) =>
        session.InTransaction(() =>
        {
            Delete(delivered);
            if (untried.Count > 0)
            {
                // They get their old place in the queue.
                session.Execute($"UPDATE {_t.Table} SET {_t.DueAt} = {_t.FirstDueAt}, {_t.Lease} = NULL WHERE {session.Mine(untried)}");
            }

            return failed.Where(TryStoreFailure).Select(static attempt => attempt.Id).ToHashSet();
        });

    public IReadOnlyList<TurnResult> PassTurns(IReadOnlyList<TurnRequest> requests) => session.InTransaction(() =>
    {
        LockKeys(requests.SelectMany(KeysOf).Distinct());
        return requests.Select(PassTurn).ToList();
    });

    private static IEnumerable<long> KeysOf(TurnRequest request) =>
        request.Delivered.Concat(request.Candidates).Select(static row => row.OrderKey!.Value).Distinct();

    private async ValueTask<bool> ChangeOneAsync(Sql sql, Execution execution) =>
        await session.ExecuteAsync(sql, execution).ConfigureAwait(false) == 1;

    private ClaimResult ClaimAtOnce(Sql command, ClaimRequest request)
    {
        const int FormerDueAt = RowReading.RowColumnCount;
        var found = session.Query(
            command, static reader => (Row: reader.ReadRow(), WasDueAt: reader.FieldCount > FormerDueAt ? reader.NumberAt(FormerDueAt) : null));
        var isFull = found.Count == request.Count;
        (long, long)? end = isFull && found[0].WasDueAt is not null ? found.Max(one => (one.WasDueAt!.Value, one.Row.Seq)) : null;
        return new ClaimResult(found.ConvertAll(one => one.Row), isFull, end);
    }

    /// <summary>Where locked rows cannot be skipped, instances may pick the same ones. The update lets only one of them have each.</summary>
    private ClaimResult ClaimInSteps(ClaimRequest request)
    {
        var lease = session.Lease;
        Sql oldestDue = $"{SqlDialect.IsDue(_t, request, lease)} {_dialect.Oldest(_t, request.Count)}";
        var picked = session.Query($"SELECT {_t.Seq} FROM {_t.Table} WHERE {oldestDue} {_dialect.SkipLocked}", static reader => reader.GetInt64(0));
        if (picked.Count == 0)
        {
            return new ClaimResult([], MayHaveMore: false);
        }

        Sql isPicked = $"{_t.Seq} {_dialect.IsIn(picked)}";
        session.Execute($"UPDATE {_t.Table} {SqlDialect.SetLeased(_t, lease)} WHERE {isPicked} AND {_t.DueAt} <= {lease.Now}");
        var rows = session.Query($"SELECT {_t.RowColumns} FROM {_t.Table} WHERE {isPicked} AND {_t.Lease} = {lease.Owner}", RowReading.ReadRow);
        return new ClaimResult(rows, MayHaveMore: picked.Count == request.Count);
    }

    /// <summary>Makes a dead letter of a row whose id is damaged, under a new id by which it can be retried.</summary>
    private void Quarantine(StoredRow row) => session.Execute($"""
        UPDATE {_t.Table} SET {_t.Id} = {EventEnvelope.NewId()}, {_t.State} = {RowState.Dead}, {_t.DueAt} = NULL, {_t.Lease} = NULL,
        {_t.Error} = {"The row's id was not a UUID, and has been replaced."}, {_t.FailedAt} = {Now} WHERE {_t.Seq} = {row.Seq}
        """);

    private void Delete(IReadOnlyList<Guid> ids)
    {
        if (ids.Count > 0)
        {
            session.Execute($"DELETE FROM {_t.Table} WHERE {session.Mine(ids)}");
        }
    }

    private bool TryStoreFailure(FailedAttempt attempt)
    {
        var (state, dueAt) = attempt.RetryIn is { } delay ? (RowState.Ready, session.Lease.After(delay)) : (RowState.Dead, null);
        var error = _t.MaxErrorLength is { } longest ? (Sql)$"SUBSTRING({attempt.Error}, 1, {Sql.Literal(longest)})" : (Sql)$"{attempt.Error}";
        return session.Execute($"""
            UPDATE {_t.Table} SET {_t.State} = {state}, {_t.DueAt} = {dueAt}, {_t.Lease} = NULL, {_t.Attempts} = {attempt.Attempts},
            {_t.Error} = {error}, {_t.FailedAt} = {Now} WHERE {session.Mine(attempt.Id)} AND {_t.State} <> {RowState.Done}
            """) == 1;
    }

    private TurnResult PassTurn(TurnRequest request)
    {
        Delete(request.Delivered.ConvertAll(static row => row.Id));
        return new KeyTurns(session, request.Names).Pass(KeysOf(request), request.Candidates.ConvertAll(static row => row.Id), request.TakesHeads);
    }

    /// <summary>Keeps other instances from changing whose turn it is on these keys, until the transaction ends.</summary>
    private void LockKeys(IEnumerable<long> keys)
    {
        if (_dialect.LockKeys(keys) is { } statement)
        {
            session.Execute(statement);
        }
        else if (!_dialect.HasOneWriter)
        {
            LockAllKeys();
        }
    }

    /// <summary>The lock is an inbox record that never expires. If two workers create it at once, one fails and tries again.</summary>
    private void LockAllKeys()
    {
        if (session.Execute($"UPDATE {_t.Inbox} SET {_t.ExpiresAt} = {_t.ExpiresAt} - 1 WHERE {_t.InboxId} = {Guid.Empty}") == 0)
        {
            InsertRecordAsync(Guid.Empty, $"{long.MaxValue}", onConflict: Sql.Empty, Execution.Synchronous).Finish();
        }
    }
}
