namespace Phased.Outbox;

/// <summary>
/// What the inserts into one table of one database add for the columns that the application's rules have made required.
/// The database is asked once which of them it demands, because a table may have been written or altered by hand.
/// </summary>
internal sealed class Padding(TableLayout table)
{
    private volatile bool _isSettled = table.ExtraColumns.Count == 0;
    private volatile Parts _parts = new(Sql.Empty, Sql.Empty);

    /// <summary>What follows the outbox's own columns in an insert.</summary>
    public Parts Current => _parts;

    /// <summary>Must be called before <see cref="Current"/> is used.</summary>
    public async ValueTask PrepareAsync(SqlSession session, Execution execution)
    {
        if (_isSettled)
        {
            return;
        }

        var query = session.Dialect.ListColumns(table);
        var columns = query is null ? [] : await session.QueryAsync(query, ReadColumn, execution).ConfigureAwait(false);

        // With no answer, as before the table is created, the model is believed and the next insert asks again.
        var demanded = table.ExtraColumns.Where(extra => columns.Count == 0 || columns.Contains((extra.Name, true))).ToList();
        _parts = new Parts(
            Sql.Raw(string.Concat(demanded.Select(extra => $", {session.Tables.Quote(extra.Name)}"))),
            Sql.Raw(string.Concat(demanded.Select(extra => $", {extra.Value}"))));
        _isSettled = columns.Count > 0;
    }

    private static (string Name, bool IsDemanded) ReadColumn(DbDataReader reader) => (reader.GetString(0), reader.NumberAt(1) == 1);

    /// <param name="Names">The columns' names, each after a comma.</param>
    /// <param name="Values">Their values, likewise.</param>
    internal sealed record Parts(Sql Names, Sql Values);
}
