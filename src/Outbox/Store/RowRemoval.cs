namespace Phased.Outbox;

/// <summary>The one way in which a finished row leaves the outbox. With a journal, its record is written in the same transaction.</summary>
/// <param name="session">A session in a transaction.</param>
/// <param name="ending">What has become of the rows: delivered, discarded or cancelled.</param>
internal readonly struct RowRemoval(SqlSession session, RowState ending)
{
    /// <summary>In the <c>lease</c> column of rows that are on their way. It is never committed.</summary>
    private static readonly Sql Leaving = Sql.Literal(0);

    /// <summary>Removes those of some rows that meet a condition, and returns their number.</summary>
    public async ValueTask<int> RemoveAsync(IReadOnlyCollection<Guid> ids, Sql condition, Execution execution)
    {
        var (dialect, id, removed) = (session.Dialect, session.Tables.Id, 0);
        foreach (var some in ids.Chunk(SqlSession.LongestList))
        {
            removed += await RemoveAsync((change, rest) => dialect.ChangeEach(change, id, some, rest), condition, execution)
                .ConfigureAwait(false);
        }

        return removed;
    }

    /// <param name="pick">Ends a statement, so that it takes those of the rows that meet a condition.</param>
    /// <param name="condition">What a row must meet.</param>
    /// <param name="execution">The caller's manner.</param>
    public async ValueTask<int> RemoveAsync(Func<Sql, Sql, Sql> pick, Sql condition, Execution execution)
    {
        var t = session.Tables;
        Sql delete = $"DELETE FROM {t.Table}";
        if (await RecordFromAsync(execution).ConfigureAwait(false) is not { } recordFrom)
        {
            return await session.ExecuteAsync(pick(delete, condition), execution).ConfigureAwait(false);
        }

        if (session.Dialect.DeleteAndRecord(pick(delete, condition), recordFrom) is { } atOnce)
        {
            return await session.ExecuteAsync(atOnce, execution).ConfigureAwait(false);
        }

        // The mark locks the rows, so that the next two statements mean the same ones.
        Sql isLeaving = $"{t.Lease} = {Leaving}";
        if (await session.ExecuteAsync(pick($"UPDATE {t.Table} SET {isLeaving}", condition), execution).ConfigureAwait(false) == 0)
        {
            return 0;
        }

        await session.ExecuteAsync(pick($"{recordFrom} {t.Table}", isLeaving), execution).ConfigureAwait(false);
        return await session.ExecuteAsync(pick(delete, isLeaving), execution).ConfigureAwait(false);
    }

    /// <summary>An insert into the journal that ends with <c>FROM</c>, to be followed by the rows. Null if there is no journal.</summary>
    public async ValueTask<Sql?> RecordFromAsync(Execution execution)
    {
        var t = session.Tables;
        if ((t.Journal, session.Outbox.JournalPadding) is not ({ } journal, { } padding))
        {
            return null;
        }

        await padding.PrepareAsync(session, execution).ConfigureAwait(false);

        // The attempt of a row that is on trial was counted beforehand.
        var attempts = ending == RowState.Delivered
            ? (Sql)$"CASE WHEN {t.State} = {RowState.OnTrial} THEN {t.Attempts} ELSE {t.Attempts} + 1 END"
            : t.Attempts;
        return $"""
            INSERT INTO {journal.Table} ({journal.RecordedColumns}, {journal.State}, {journal.Attempts}, {journal.FinishedAt}{padding.Current.Names})
            SELECT {t.RecordedColumns}, {ending}, {attempts}, COALESCE({t.FinishedAt}, {session.Lease.Now}){padding.Current.Values} FROM
            """;
    }
}
