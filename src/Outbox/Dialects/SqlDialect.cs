namespace Phased.Outbox;

/// <summary>
/// The SQL of one database. A dialect only writes statements; the outbox runs them. For a further database, derive a class
/// and override what its SQL does differently.
/// </summary>
public abstract class SqlDialect
{
    private static readonly Sql CurrentFormat = Sql.Literal(StoredRow.CurrentFormat);
    private static readonly Sql Unordered = Sql.Raw("NULL, NULL");

    /// <summary>Begins a dialect of your own. Its protected members may change between versions.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected SqlDialect()
    {
    }

    /// <summary>PostgreSQL.</summary>
    public static SqlDialect PostgreSql { get; } = new PostgresDialect();

    /// <summary>SQLite. It has no schemas, so one that is given is ignored, as EF Core ignores it.</summary>
    public static SqlDialect Sqlite { get; } = new SqliteDialect();

    /// <summary>MySQL and MariaDB, where a schema is a database.</summary>
    public static SqlDialect MySql { get; } = new MySqlDialect();

    /// <summary>SQL Server 2016 and later, at compatibility level 130 or above.</summary>
    public static SqlDialect SqlServer { get; } = new SqlServerDialect();

    /// <summary>The values of a new row's <c>format</c>, <c>state</c> and <c>attempts</c>.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected static Sql Untried { get; } = ((Sql)$"{CurrentFormat}, {RowState.Ready}, 0").Flatten();

    /// <summary>The time in milliseconds since 1970, or null if it has to be read with <see cref="ClockQuery"/>.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal abstract Sql? Now { get; }

    /// <summary>A query for the time in UTC as a date, for a dialect without <see cref="Now"/>.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? ClockQuery => null;

    /// <summary>Run on each connection that the outbox opens for itself.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? OnOpen => null;

    /// <summary>Keeps other instances from creating the tables until the transaction ends, if the script alone does not.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? LockForCreation => null;

    /// <summary>What makes an insert skip a duplicate key. Without it, the key is looked for first.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? SkipDuplicate => null;

    /// <summary>Ends a query for due rows, so that it locks them and passes over those that are locked.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql SkipLocked => Sql.Empty;

    /// <summary>A query for how many rows the statement before it changed, where the driver's count cannot be trusted.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? RowCountQuery => null;

    /// <summary>Whether a transaction keeps all other writers out, so that order keys need no lock.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool HasOneWriter => false;

    /// <summary>Whether an insert appended to the application's command saves a round trip, and is safe.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool SharesCommands => false;

    /// <summary>Whether the rows of one insert are numbered in the order in which they are written.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool NumbersRowsInOrder => true;

    /// <summary>The database whose drivers it is for, if Phased knows them.</summary>
    internal virtual DatabaseBehavior? Database => null;

    /// <summary>Returns the DDL of the outbox's tables, as one batch that creates only what is missing.</summary>
    /// <param name="schema">The schema of the tables, which is created too. By default, that of the connection.</param>
    public abstract string CreateScript(string? schema = null);

    /// <summary>Returns the name of the database.</summary>
    public override string ToString() => GetType().Name;

    /// <summary>False if either database is unknown.</summary>
    internal bool IsForAnotherDatabaseThan(DbConnection connection) =>
        Database is not null && DatabaseBehavior.Of(connection) is var actual && actual != Database && actual.GetType() != typeof(DatabaseBehavior);

    /// <summary>The tables of <see cref="CreateScript"/>.</summary>
    internal OutboxTables TablesIn(string? schema) =>
        new(Table("phased_outbox", schema), Table("phased_inbox", schema), Quote) { HasStandardTypes = true };

    /// <summary>Quotes a name.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected virtual string Quote(string name) => $"\"{name.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";

    /// <summary>Names a table in a schema.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected virtual TableLayout Table(string name, string? schema) =>
        string.IsNullOrEmpty(schema) ? new(name, null, Quote(name)) : new(name, schema, $"{Quote(schema)}.{Quote(name)}");

    /// <summary>Adjusts a parameter, which has its value.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual void Bind(DbParameter parameter, OutboxTables tables)
    {
    }

    /// <summary>Whether the driver refuses blocking commands on this connection.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool IsAsyncOnly(DbConnection connection) => false;

    /// <summary>The first statement of each of the outbox's own transactions.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? Prologue(TimeSpan lease) => null;

    /// <summary>A query for each column of a table, if it exists: its name, and 1 if an insert must give it a value.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? ListColumns(TableLayout table) => null;

    /// <summary>Follows an <c>ORDER BY</c>.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Limit(int count) => $"LIMIT {Sql.Literal(count)}";

    /// <summary>Follows a column, and tests it against a list of ids or numbers that is not empty.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql IsIn<TValue>(IEnumerable<TValue> values) => $"IN ({Sql.Join(", ", values, static value => $"{value}")})";

    /// <summary>Makes ids sort as their text does, which puts the oldest first.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Sortable(Sql id) => id;

    /// <summary>The rest of an insert, after its columns: the rows, each of which ends with the padding.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Values(IReadOnlyList<NewRow> rows, LeaseTerms lease, Sql padding) =>
        $"VALUES {(rows is [var only] ? ValuesOf(only, lease, padding) : Sql.Join(", ", rows, row => ValuesOf(row, lease, padding)))}";

    /// <summary>A query for each observer and format, with the milliseconds until its first row is due.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Poll(OutboxTables t, Sql now) =>
        $"SELECT {t.Observer}, {t.Format}, MIN({t.DueAt}) - {now} FROM {t.Table} WHERE {t.DueAt} IS NOT NULL GROUP BY {t.Observer}, {t.Format}";

    /// <summary>
    /// One command that leases due rows and returns their <see cref="OutboxTables.RowColumns"/>, and after them the former
    /// <c>due_at</c> if it heeds <see cref="ClaimRequest.From"/>. Without it, rows are picked, leased and read in three steps.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? Claim(OutboxTables t, ClaimRequest request, LeaseTerms lease) => null;

    /// <summary>Locks order keys until the transaction ends. Without it, one record of the inbox is the lock for all keys.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? LockKeys(IEnumerable<long> keys) => null;

    /// <summary>The rest of a query, after its columns, for the head of each key under each name of an observer.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql FromHeads(OutboxTables t, IEnumerable<long> keys, IEnumerable<string> names) =>
        $"FROM ({Rows(keys)}) k CROSS JOIN ({Rows(names)}) n JOIN {t.Table} r ON r.{t.Seq} = {Head(t, $"k.v", $"n.v")}";

    /// <summary>The condition that a row is due for a claim.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal static Sql IsDue(OutboxTables t, ClaimRequest request, LeaseTerms lease) =>
        $"{t.Observer} = {request.Observer} AND {t.Format} = {CurrentFormat} AND {t.DueAt} <= {lease.Now}";

    /// <summary>
    /// The <c>SET</c> clause of a claim. A due row that still has a lease was cut off, which its state counts.
    /// The state is set first, because MySQL assigns from left to right.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal static Sql SetLeased(OutboxTables t, LeaseTerms lease) =>
        $"""
        SET {t.State} = CASE WHEN {t.State} < {RowState.Suspect} AND {t.Lease} IS NOT NULL THEN {t.State} + 1 ELSE {t.State} END,
        {t.Lease} = {lease.Owner}, {t.DueAt} = {lease.End}
        """;

    /// <summary>Follows a condition, and takes the rows that have been due longest.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal Sql Oldest(OutboxTables t, int count) => $"ORDER BY {t.DueAt}, {t.Seq} {Limit(count)}";

    /// <summary>A query whose one column, <c>v</c>, holds the values.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected virtual Sql Rows<TValue>(IEnumerable<TValue> values) => Sql.Join(" UNION ALL ", values, static value => $"SELECT {value} AS v");

    /// <summary>The number of the row that has a key's turn, or else of its earliest.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected Sql Head(OutboxTables t, Sql key, Sql name) =>
        $"""
        (SELECT h.{t.Seq} FROM {t.Table} h WHERE h.{t.OrderKey} = {key} AND h.{t.Observer} = {name}
        ORDER BY h.{t.Waits}, h.{t.Seq} {Limit(1)})
        """;

    private static Sql ValuesOf(NewRow added, LeaseTerms lease, Sql padding)
    {
        var row = added.Row;
        var order = row.OrderKey is { } key ? (Sql)$"{key}, 1" : Unordered;
        var firstDue = added.DueAtMilliseconds is { } due ? (Sql)$"{due}" : lease.Now;
        var times = added.Start switch
        {
            RowStart.Leased => lease.NewRowValues,
            RowStart.Free => (Sql)$"{firstDue}, {firstDue}, NULL",
            _ => (Sql)$"{firstDue}, NULL, NULL",
        };
        return $"""
            ({row.Id}, {row.EventId}, {row.Observer}, {row.EventName}, {row.Payload}, {row.Headers}, {added.Size},
            {order}, {Untried}, {times}{padding})
            """;
    }
}
