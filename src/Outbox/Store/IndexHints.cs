namespace Phased.Outbox;

/// <summary>
/// Keeps a locking query to its index, on a database that would otherwise scan a small table and lock the rows of others. The
/// database is asked once for the names, since an application may have changed them.
/// </summary>
internal sealed class IndexHints(OutboxLayout layout)
{
    private volatile Dictionary<string, string>? _byFirstColumn;

    /// <summary>Returns the table, to be read through the index that begins with a column.</summary>
    /// <param name="column">The column's standard name.</param>
    /// <param name="session">For the first question.</param>
    /// <param name="execution">The caller's manner.</param>
    public async ValueTask<Sql> TableByAsync(string column, SqlSession session, Execution execution)
    {
        var (dialect, t) = layout;
        if (_byFirstColumn is null && dialect.ListIndexes(t.OutboxTable) is { } query)
        {
            var indexes = await session
                .QueryAsync(query, static reader => (Column: reader.GetString(0), Name: reader.GetString(1)), execution)
                .ConfigureAwait(false);
            _byFirstColumn = indexes.Count == 0 ? null : indexes.DistinctBy(static index => index.Column).ToDictionary();
        }

        return _byFirstColumn?.GetValueOrDefault(t.OutboxTable.NameOfColumn(column)) is { } name ? dialect.Through(t.Table, name) : t.Table;
    }
}
