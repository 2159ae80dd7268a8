namespace Phased;

/// <summary>Builds the statements that write rows. They read nothing, so they add no conflict to a serializable transaction.</summary>
internal static class RowInserts
{
    private const int MostRows = 32;
    private const int MostCharacters = 1 << 20;

    public static bool FitOneStatement(List<NewRow> rows) => rows.Count <= MostRows && rows.Sum(static row => (long)row.Size) <= MostCharacters;

    /// <summary>Splits rows into as few statements as every provider can take.</summary>
    public static IEnumerable<Sql> For(SqlSession session, List<NewRow> rows)
    {
        var most = session.Dialect.Statements.NumbersRowsInOrder || !rows.Exists(static row => row.Row.OrderKey is not null) ? MostRows : 1;
        for (int from = 0, count; from < rows.Count; from += count)
        {
            var size = rows[from].Size;
            for (count = 1; count < most && from + count < rows.Count && (size += rows[from + count].Size) <= MostCharacters;)
            {
                count++;
            }

            yield return Insert(session, rows.GetRange(from, count));
        }
    }

    public static Sql Insert(SqlSession session, List<NewRow> rows)
    {
        var (names, padding) = session.Database.OutboxPadding.Current;
        return $"{session.Layout.InsertInto}{names}) {session.Dialect.Statements.Values(rows, session.Lease, padding)}";
    }
}
