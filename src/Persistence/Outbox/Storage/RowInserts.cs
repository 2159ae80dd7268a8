namespace Phased;

/// <summary>A row about to be written.</summary>
/// <param name="Row">Its content.</param>
/// <param name="DueAt">When a scheduled event is due.</param>
/// <param name="Start">How it starts out.</param>
internal readonly record struct NewRow(StoredRow Row, DateTimeOffset? DueAt, RowStart Start)
{
    public int Size => Row.Payload!.Length + (Row.Headers?.Length ?? 0);
}

internal enum RowStart
{
    /// <summary>For any worker to claim.</summary>
    Free,

    /// <summary>Leased to this instance, which is handed the row after the commit.</summary>
    Leased,

    /// <summary>Never due until it is woken, because the same transaction writes an earlier row of its key.</summary>
    Parked,
}

/// <summary>Builds the statements that write rows. They read nothing, so they add no conflict to a serializable transaction.</summary>
internal static class RowInserts
{
    private const int MostRows = 32;
    private const int MostCharacters = 1 << 20;

    private static readonly Sql Fresh = $"{StoredRow.Format}, {RowState.Ready}, 0";
    private static readonly Sql Unordered = Sql.Raw("NULL, NULL");

    public static bool FitOneStatement(List<NewRow> rows) => rows.Count <= MostRows && rows.Sum(static row => (long)row.Size) <= MostCharacters;

    /// <summary>Splits rows into as few statements as every provider can take.</summary>
    public static IEnumerable<Sql> For(SqlSession session, List<NewRow> rows)
    {
        var most = session.Dialect.NumbersRowsInOrder || !rows.Exists(static row => row.Row.OrderKey is not null) ? MostRows : 1;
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

    public static Sql Head(OutboxLayout t) => ((Sql)$"""
        INSERT INTO {t.Table} ({t.Id}, {t.EventId}, {t.Observer}, {t.EventName}, {t.Payload}, {t.Headers}, {t.Size}, {t.OrderKey}, {t.Waits},
        {t.Format}, {t.State}, {t.Attempts}, {t.FirstDueAt}, {t.DueAt}, {t.Lease}
        """).Flatten();

    public static Sql Insert(SqlSession session, List<NewRow> rows)
    {
        var (names, padding) = session.Database.OutboxPadding.Current;
        var values = rows is [var only] ? Values(session, only, padding) : Sql.Join(", ", rows, row => Values(session, row, padding));
        return $"{session.Layout.InsertInto}{names}) VALUES {values}";
    }

    private static Sql Values(SqlSession session, NewRow added, Sql padding)
    {
        var (row, database) = (added.Row, session.Database);
        var firstDue = added.DueAt is { } due ? (Sql)$"{RoundUp(due)}" : session.Now;
        var rest = added.Start switch
        {
            // The usual row, which is worth putting together only once.
            RowStart.Leased when session.Dialect.Now is not null => database.LeasedValues ??= Leased(session).Flatten(),
            RowStart.Leased => Leased(session),
            RowStart.Free => (Sql)$"{Fresh}, {firstDue}, {firstDue}, NULL",
            _ => (Sql)$"{Fresh}, {firstDue}, NULL, NULL",
        };
        var order = row.OrderKey is { } key ? (Sql)$"{key}, 1" : Unordered;
        return $"({row.Id}, {row.EventId}, {row.Observer}, {row.EventName}, {row.Payload}, {row.Headers}, {added.Size}, {order}, {rest}{padding})";
    }

    private static Sql Leased(SqlSession session) =>
        $"{Fresh}, {session.Now}, {session.Now} + {Sql.Literal((long)session.Database.Lease.TotalMilliseconds)}, {Sql.Literal(session.Owner)}";

    private static long RoundUp(DateTimeOffset time) => time.ToUnixTimeMilliseconds() + (time.UtcTicks % TimeSpan.TicksPerMillisecond == 0 ? 0 : 1);
}
