namespace Phased.Outbox;

// Where the tables are, and how they come to be.
internal sealed partial class SqlOutboxStore
{
    public async ValueTask CreateTablesAsync(Execution execution)
    {
        async ValueTask<bool> CreateAsync()
        {
            if (_dialect.LockForCreation is { } takeLock)
            {
                await session.ExecuteAsync(takeLock, execution).ConfigureAwait(false);
            }

            // Even a script that has nothing to do needs the right to create, and may wait for all who are writing rows.
            if (!await HasColumnAsync(_t.OutboxTable, "id", execution).ConfigureAwait(false)
                || !await HasColumnAsync(_t.InboxTable, "id", execution).ConfigureAwait(false))
            {
                await session.ExecuteAsync(Sql.Raw(_dialect.CreateScript(_t.OutboxTable.Schema)), execution).ConfigureAwait(false);
            }

            if (_t.Journal is { } journal)
            {
                await CreateJournalAsync(journal, execution).ConfigureAwait(false);
            }

            return true;
        }

        await session.InTransactionAsync(CreateAsync, execution, patience: TimeSpan.FromMinutes(1)).ConfigureAwait(false);
    }

    public async ValueTask<string?> LocateAsync(Execution execution) => _dialect.Locate(_t.OutboxTable) is { } query
        ? (await session.QueryAsync(query, static reader => reader.TextAt(0) ?? "", execution).ConfigureAwait(false))[0]
        : null;

    private async ValueTask CreateJournalAsync(OutboxTables journal, Execution execution)
    {
        async ValueTask<bool> ExistsAsync() => await HasColumnAsync(journal.OutboxTable, "id", execution).ConfigureAwait(false)
            && await HasColumnAsync(_t.OutboxTable, "subject", execution).ConfigureAwait(false);

        try
        {
            if (!await ExistsAsync().ConfigureAwait(false))
            {
                await session.ExecuteAsync(Sql.Raw(_dialect.CreateJournalScript(_t.OutboxTable.Schema)), execution).ConfigureAwait(false);
            }
        }
        catch (DbException) when (_dialect.LockForCreation is null)
        {
            // Such a database refuses to add a column twice, and another instance may have been quicker.
            if (!await ExistsAsync().ConfigureAwait(false))
            {
                throw;
            }
        }
    }

    private async ValueTask<bool> HasColumnAsync(TableLayout table, string column, Execution execution)
    {
        if (_dialect.ListColumns(table) is not { } query)
        {
            return false;
        }

        var names = await session.QueryAsync(query, static reader => reader.GetString(0), execution).ConfigureAwait(false);
        return names.Contains(table.NameOfColumn(column));
    }
}
