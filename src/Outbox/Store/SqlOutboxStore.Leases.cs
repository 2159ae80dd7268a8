namespace Phased.Outbox;

// What a worker does to rows, from the poll until the end of their lease.
internal sealed partial class SqlOutboxStore
{
    public void Ping() =>
        session.InTransaction(() => HasRowsAsync($"SELECT 1 FROM {_t.Table} WHERE 1 = 0", Execution.Synchronous).Finish());

    public PollResult Poll() => PollAsync(_dialect.Poll(_t, Now), Execution.Synchronous).Finish();

    public PollResult Poll(IReadOnlyList<RowRange> ranges, TimeSpan horizon) =>
        PollAsync(_dialect.Poll(_t, Now, ranges, session.Lease.After(horizon)), Execution.Synchronous).Finish();

    public ClaimResult Claim(ClaimRequest request) => session.InTransaction(() =>
    {
        var claim = _dialect.Claim(_t, request, session.Lease) is { } command ? ClaimAtOnce(command, request) : ClaimInSteps(request);
        claim.Rows.FindAll(static row => row.Id == Guid.Empty).ForEach(Quarantine);
        claim.Rows.RemoveAll(static row => row.Id == Guid.Empty);
        return claim;
    });

    public ChangeResult Renew(IReadOnlyList<Guid> ids) => session.InTransaction(() =>
    {
        var locks = new RowLocks(session, ids, session.IsMine);
        var renewed = locks.Update(ids, $"{_t.DueAt} = {session.Lease.End}");
        return new ChangeResult(renewed == locks.Held.Count ? locks.Held : session.FindMine(locks.Held), locks.Busy);
    });

    public bool MarkSlow(Guid id, TimeSpan runningFor) => session.InTransaction(() =>
        new RowLocks(session, [id], session.IsMine).Update([id], $"{_t.FailedAt} = -{session.Lease.After(-runningFor)}") == 1);

    public ValueTask<StoredRow?> LoadAsync(StoredRow row, Execution execution) => WithTextAsync(row, _t, session.Mine(row.Id), execution);

    public ValueTask<bool> BeginTrialAsync(Guid id, int attempts, Execution execution) =>
        ChangeOneAsync(
            $"UPDATE {_t.Table} SET {_t.State} = {RowState.OnTrial}, {_t.Attempts} = {attempts} WHERE {session.Mine(id)}", execution);

    public async ValueTask<bool> CompleteAsync(CalledRows rows, Execution execution)
    {
        var finished = _t.Journal is null ? Sql.Empty : (Sql)$", {_t.FinishedAt} = {Now}";
        Sql markDone = $"UPDATE {_t.Table} SET {_t.State} = {RowState.Done}{finished}";
        Sql isUndone = $"{_t.State} <> {RowState.Done}";
        var ordered = rows.Leased.Where(static row => row.OrderKey is not null);
        return await RemoveAllAsync(rows.Leased.Where(static row => row.OrderKey is null), session.IsMine, execution).ConfigureAwait(false)
            && await ChangeAllAsync(ordered, markDone, $"{session.IsMine} AND {isUndone}", execution).ConfigureAwait(false)
            && await RemoveAllAsync(rows.Followers, $"{_t.Waits} <> 0 AND {isUndone}", execution).ConfigureAwait(false);
    }

    public async ValueTask<bool> WritesOnSnapshotAsync(Execution execution) =>
        _dialect.WritesOnSnapshot is { } query && await HasRowsAsync(query, execution).ConfigureAwait(false);

    public ValueTask<bool> RequireRecordsAsync(CalledRows rows, Execution execution)
    {
        Sql mark = $"UPDATE {_t.Table} SET {_t.Format} = {Sql.Literal(StoredRow.LatestFormat)}";
        async ValueTask<bool> MarkAsync() =>
            await ChangeAllAsync(rows.Leased, $"{mark}, {_t.DueAt} = {session.Lease.End}", session.IsMine, execution).ConfigureAwait(false)
            && await ChangeAllAsync(rows.Followers, mark, $"{_t.Waits} <> 0", execution).ConfigureAwait(false);

        return session.AllOrNothingAsync(MarkAsync, execution);
    }

    public ChangeResult Settle(IReadOnlyList<Guid> delivered, IReadOnlyList<Guid> untried, IReadOnlyList<FailedAttempt> failed) =>
        session.InTransaction(() =>
        {
            var locks = new RowLocks(session, [.. delivered, .. untried, .. failed.Select(static attempt => attempt.Id)], session.IsMine);
            locks.Remove(delivered, RowState.Delivered);

            // They get their old place in the queue. So does a row that turns out to be done, after a commit that was in doubt.
            var done = failed.Where(attempt => locks.Held.Contains(attempt.Id) && !TryStoreFailure(attempt))
                .Select(static attempt => attempt.Id).ToList();
            locks.Update([.. untried, .. done], $"{_t.DueAt} = {_t.FirstDueAt}, {_t.Lease} = NULL");
            return new ChangeResult(locks.Held.Except(done).ToHashSet(), locks.Busy);
        });

    private async ValueTask<bool> ChangeOneAsync(Sql sql, Execution execution) =>
        await session.ExecuteAsync(sql, execution).ConfigureAwait(false) == 1;

    private async ValueTask<bool> ChangeAllAsync(IEnumerable<StoredRow> rows, Sql change, Sql condition, Execution execution)
    {
        List<Guid> ids = [.. rows.Select(static row => row.Id)];
        return await session.ChangeRowsAsync(ids, change, condition, execution).ConfigureAwait(false) == ids.Count;
    }

    private async ValueTask<bool> RemoveAllAsync(IEnumerable<StoredRow> delivered, Sql condition, Execution execution)
    {
        List<Guid> ids = [.. delivered.Select(static row => row.Id)];
        return await new RowRemoval(session, RowState.Delivered).RemoveAsync(ids, condition, execution).ConfigureAwait(false) == ids.Count;
    }

    private async ValueTask<PollResult> PollAsync(Sql query, Execution execution)
    {
        var rows = await session.QueryAsync(
            query,
            static reader => (Observer: reader.TextAt(0), Format: reader.CountAt(1), Number: reader.NumberAt(2) ?? 0),
            execution).ConfigureAwait(false);
        var meter = rows.Where(static row => row.Observer is null).Select(static row => row.Number).DefaultIfEmpty().ToList();
        var due = rows.Where(static row => row.Observer is not null)
            .Select(static row => new DueObserver(new(row.Observer!, row.Format), row.Number));
        return new PollResult([.. due], PagesRead: meter.Max() - meter.Min());
    }

    private ClaimResult ClaimAtOnce(Sql command, ClaimRequest request)
    {
        const int FormerDueAt = RowReading.RowColumnCount;
        var found = session.Query(
            command,
            static reader => (Row: reader.ReadRow(), WasDueAt: reader.FieldCount > FormerDueAt ? reader.NumberAt(FormerDueAt) : null));
        var isFull = found.Count == request.Count;
        (long, long)? end = isFull && found[0].WasDueAt is not null ? found.Max(one => (one.WasDueAt!.Value, one.Row.Seq)) : null;
        return new ClaimResult(found.ConvertAll(one => one.Row), isFull, end);
    }

    /// <summary>
    /// Where locked rows cannot be skipped, instances may pick the same ones. The update lets only one of them have each.
    /// </summary>
    private ClaimResult ClaimInSteps(ClaimRequest request)
    {
        var lease = session.Lease;
        Sql oldestDue = $"{SqlDialect.IsDue(_t, request, lease)} {_dialect.Oldest(_t, request.Count)}";
        var table = session.Outbox.Indexes.TableByAsync("observer", session, Execution.Synchronous).Finish();
        var picked = session.Query(
            $"SELECT {_t.Seq} FROM {table} WHERE {oldestDue} {_dialect.SkipLocked}", static reader => reader.GetInt64(0));
        if (picked.Count == 0)
        {
            return new ClaimResult([], MayHaveMore: false);
        }

        Sql isPicked = $"{_t.Seq} {_dialect.IsIn(picked)}";

        // Adding zero keeps the update off the index of due rows, where it would meet the locks of others.
        session.Execute($"UPDATE {_t.Table} {SqlDialect.SetLeased(_t, lease)} WHERE {isPicked} AND {_t.DueAt} + 0 <= {lease.Now}");
        var rows = session.Query($"SELECT {_t.RowColumns} FROM {_t.Table} WHERE {isPicked} AND {session.IsMine}", RowReading.ReadRow);
        return new ClaimResult(rows, MayHaveMore: picked.Count == request.Count);
    }

    /// <summary>Makes a dead letter of a row whose id is damaged, under a new id by which it can be retried.</summary>
    private void Quarantine(StoredRow row) => session.Execute($"""
        UPDATE {_t.Table} SET {_t.Id} = {EventEnvelope.NewId()}, {_t.State} = {RowState.Dead}, {_t.DueAt} = NULL, {_t.Lease} = NULL,
        {_t.Error} = {"The row's id was not a UUID, and has been replaced."}, {_t.FailedAt} = {Now} WHERE {_t.Seq} = {row.Seq}
        """);

    private bool TryStoreFailure(FailedAttempt attempt)
    {
        var (state, dueAt) = attempt.RetryIn is { } delay ? (RowState.Ready, session.Lease.After(delay)) : (RowState.Dead, null);
        var error = _t.MaxErrorLength is { } longest
            ? (Sql)$"SUBSTRING({attempt.Error}, 1, {Sql.Literal(longest)})"
            : (Sql)$"{attempt.Error}";
        return session.Execute($"""
            UPDATE {_t.Table} SET {_t.State} = {state}, {_t.DueAt} = {dueAt}, {_t.Lease} = NULL, {_t.Attempts} = {attempt.Attempts},
            {_t.Error} = {error}, {_t.FailedAt} = {Now} WHERE {session.Mine(attempt.Id)} AND {_t.State} <> {RowState.Done}
            """) == 1;
    }
}
