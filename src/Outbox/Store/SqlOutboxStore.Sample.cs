using System.Data.Common;

namespace Phased.Outbox;

// What a health check reads, which must stay cheap however many rows are scheduled.
internal sealed partial class SqlOutboxStore
{
    private const int MostCounted = 1_000;
    private const int SampleSize = 100;

    public async ValueTask<OutboxSample> SampleAsync(int deadLetters, Execution execution)
    {
        Sql firstRows = $"SELECT {_t.Seq} FROM {_t.Table} ORDER BY {_t.Seq} {_dialect.Limit(MostCounted + 1)}";
        async ValueTask<OutboxSample> ReadAsync() => await CountAsync(firstRows, execution).ConfigureAwait(false) <= MostCounted
            ? new((await ReadStatusAsync(execution).ConfigureAwait(false)).Status, IsComplete: true)
            : new(await ReadFirstRowsAsync(Math.Max(deadLetters, MostCounted), execution).ConfigureAwait(false), IsComplete: false);

        // The transaction is for its prologue, which keeps the planner to the indexes.
        var sample = await (_dialect.HasOneWriter ? ReadAsync() : session.InTransactionAsync(ReadAsync, execution)).ConfigureAwait(false);
        await RequireJournalAsync(execution).ConfigureAwait(false);
        return sample;
    }

    /// <summary>An empty outbox looks well although every durable fire fails, if the journal was turned on without its migration.</summary>
    private async ValueTask RequireJournalAsync(Execution execution)
    {
        if (_t.Journal is not { } journal)
        {
            return;
        }

        try
        {
            Sql columns = $"o.{_t.Subject}, o.{_t.CausedBy}, j.{journal.Id}";
            await CountAsync($"SELECT {columns} FROM {_t.Table} o, {journal.Table} j WHERE 1 = 0", execution).ConfigureAwait(false);
        }
        catch (DbException refusal) when (!refusal.IsTransient)
        {
            throw new InvalidOperationException(
                "The journal is turned on, but the database lacks its table or its columns, so durable events cannot be stored. "
                + $"Apply a migration, or without EF Core the script of "
                + $"{nameof(SqlDialect)}.{nameof(SqlDialect.CreateJournalScript)}. {refusal.Message}");
        }
    }

    private async ValueTask<long> CountAsync(Sql rows, Execution execution)
    {
        Sql query = $"SELECT COUNT(*) FROM ({rows}) counted";
        return (await session.QueryAsync(query, static reader => reader.NumberAt(0) ?? 0, execution).ConfigureAwait(false))[0];
    }

    /// <summary>
    /// Looks at the rows that are next for each observer, and at the oldest of the table, which may be waiting for their key.
    /// </summary>
    private async ValueTask<OutboxStatus> ReadFirstRowsAsync(int deadLetters, Execution execution)
    {
        var next = (await PollAsync(_dialect.Poll(_t, Now), execution).ConfigureAwait(false)).Observers
            .Select(
                due => (Sql)$"WHERE {SqlDialect.IsInRange(_t, due.Range)} AND {_t.DueAt} IS NOT NULL {_dialect.Oldest(_t, SampleSize)}");
        var pending = new Dictionary<long, DateTimeOffset?>();
        foreach (var rest in next.Append((Sql)$"ORDER BY {_t.Seq} {_dialect.Limit(SampleSize)}"))
        {
            var rows = await session.QueryAsync(
                $"SELECT {_t.Seq}, {_t.State}, {_t.FirstDueAt} FROM {_t.Table} {rest}",
                static reader => (Seq: reader.GetInt64(0), State: (RowState)reader.CountAt(1), FirstDueAt: reader.TimeAt(2)),
                execution).ConfigureAwait(false);
            rows.FindAll(static row => row.State < RowState.Done).ForEach(row => pending[row.Seq] = row.FirstDueAt);
        }

        Sql dead = $"SELECT {_t.Id} FROM {_t.Table} WHERE {IsDead} ORDER BY {_t.Id} {_dialect.Limit(deadLetters)}";
        var deadCount = await CountAsync(dead, execution).ConfigureAwait(false);
        return new() { Pending = pending.Count, Dead = deadCount, OldestDueAt = pending.Values.Min() };
    }
}
