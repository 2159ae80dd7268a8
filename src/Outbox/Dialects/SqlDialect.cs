namespace Phased.Outbox;

/// <summary>
/// The SQL of one database. A dialect only writes statements; the outbox runs them. For a further database, derive a class
/// and override what its SQL does differently.
/// </summary>
public abstract class SqlDialect
{
    private static readonly Sql FirstFormat = Sql.Literal(StoredRow.FirstFormat);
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

    /// <summary>The values of a new row's <c>state</c> and <c>attempts</c>.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected static Sql Untried { get; } = ((Sql)$"{RowState.Ready}, 0").Flatten();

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

    /// <summary>Ends a query, so that it locks its rows and passes over those that are locked. See <see cref="Locking"/> too.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql SkipLocked => Sql.Empty;

    /// <summary>
    /// Whether a range that a transaction has locked keeps others from inserting beside it. <see cref="Upsert"/> must then add one to
    /// a record that exists, and count that as two rows.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool LocksGaps => false;

    /// <summary>A query that has a row if the transaction fails when it writes what another has changed since its snapshot.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? WritesOnSnapshot => null;

    /// <summary>Undoes what a prologue has set beyond its transaction.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? Epilogue => null;

    /// <summary>A query for how many rows the statement before it changed, where the driver's count cannot be trusted.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? RowCountQuery => null;

    /// <summary>Whether a transaction keeps all other writers out, so that order keys need no lock.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool HasOneWriter => false;

    /// <summary>Whether an insert appended to the application's command saves a round trip, and is safe.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool SharesCommands => false;

    /// <summary>
    /// A query for the tables where an insert may be skipped without an error. With it, a command of the application may be
    /// ended with <c>COMMIT</c>.
    /// </summary>
    internal virtual Sql? ListTablesThatMaySkipRows => null;

    /// <summary>
    /// A query for a text that tells the server from its replicas, and stays the same across a restart. Without it, an absent row
    /// never proves that a commit whose reply was lost has failed.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? IdentifyServer => null;

    /// <summary>Whether the rows of one insert are numbered in the order in which they are written.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool NumbersRowsInOrder => true;

    /// <summary>Whether an index can leave out the rows that fail its filter.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual bool FiltersIndexes => true;

    /// <summary>The database whose drivers it is for, if Phased knows them.</summary>
    internal virtual DatabaseBehavior? Database => null;

    /// <summary>Returns the DDL of the outbox's tables, as one batch that creates only what is missing.</summary>
    /// <param name="schema">The schema of the tables, which is created too. By default, that of the connection.</param>
    public abstract string CreateScript(string? schema = null);

    /// <summary>Returns the DDL that adds the journal to the tables of <see cref="CreateScript"/>. SQLite and MySQL take it only once.</summary>
    /// <param name="schema">The schema of those tables.</param>
    /// <exception cref="NotSupportedException">A dialect of your own does not override this.</exception>
    public virtual string CreateJournalScript(string? schema = null) =>
        throw new NotSupportedException($"The dialect {this} has no script for the journal. Override {nameof(CreateJournalScript)}.");

    /// <summary>Returns the name of the database.</summary>
    public override string ToString() => GetType().Name;

    /// <summary>False if either database is unknown.</summary>
    internal bool IsForAnotherDatabaseThan(DbConnection connection) =>
        Database is not null && DatabaseBehavior.Of(connection) is var actual && actual != Database && actual.GetType() != typeof(DatabaseBehavior);

    internal static Sql IsInRange(OutboxTables t, RowRange range) => $"{t.Observer} = {range.Observer} AND {t.Format} = {Sql.Literal(range.Format)}";

    /// <summary>The tables of <see cref="CreateScript"/>.</summary>
    internal OutboxTables TablesIn(string? schema) =>
        new(Table("phased_outbox", schema), Table("phased_inbox", schema), Quote) { HasStandardTypes = true };

    /// <summary>The tables after <see cref="CreateJournalScript"/>.</summary>
    internal OutboxTables TablesWithJournalIn(string? schema) => new(Table("phased_outbox", schema), Table("phased_inbox", schema), Quote)
    {
        HasStandardTypes = true,
        Journal = new(Table("phased_journal", schema), Table("phased_inbox", schema), Quote),
    };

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

    /// <summary>The same for a worker's transaction, which must not wait for a lock that it cannot skip.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? WorkerPrologue(TimeSpan lease) => Prologue(lease);

    /// <summary>A query for each column of a table, if it exists: its name, and 1 if an insert must give it a value.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? ListColumns(TableLayout table) => null;

    /// <summary>A query for the text that tells a table from others of its name, which a session can be switched to.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? Locate(TableLayout table) => null;

    /// <summary>A query for the first column and the name of each index, if locking queries must be told which to use.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? ListIndexes(TableLayout table) => null;

    /// <summary>A table in a query that must use one of those indexes.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Through(Sql table, string index) => table;

    /// <summary>A table in a query that ends with <see cref="SkipLocked"/>, for a database that takes that as a hint.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Locking(Sql table) => table;

    /// <summary>A table in a query that must not wait for a writer.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Unblocked(Sql table) => table;

    /// <summary>Ends an update or a delete, so that it changes the rows with these ids that meet a condition, and locks no others.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql ChangeEach(Sql change, Sql id, IReadOnlyList<Guid> ids, Sql condition) =>
        $"{change} WHERE {id} {(ids is [var only] ? (Sql)$"= {only}" : IsIn(ids))} AND {condition}";

    /// <summary>
    /// Inserts inbox records, or renews those that exist, and so locks them. The padding is the further columns and their values.
    /// Without it, each is updated and then inserted if it was missing.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? Upsert(OutboxTables t, IReadOnlyList<Guid> ids, Sql expiresAt, Sql paddingNames, Sql padding) => null;

    /// <summary>Follows an <c>ORDER BY</c>.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Limit(int count, int skipped = 0) =>
        $"LIMIT {Sql.Literal(count)}{(skipped == 0 ? Sql.Empty : (Sql)$" OFFSET {Sql.Literal(skipped)}")}";

    /// <summary>Follows a column, and tests it against a list of ids or numbers that is not empty.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql IsIn<TValue>(IEnumerable<TValue> values) => $"IN ({Sql.Join(", ", values, static value => $"{value}")})";

    /// <summary>Tests a column with few distinct values for one, in a query that is to be read through the index of that column.</summary>
    internal virtual Sql Seek(Sql column, string value) => $"{column} = {value}";

    /// <summary>Makes ids sort as their text does, which puts the oldest first.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Sortable(Sql id, OutboxTables t, DbConnection connection) => id;

    /// <summary>The rest of an insert, after its columns: the rows, each of which ends with the padding.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Values(OutboxTables t, IReadOnlyList<NewRow> rows, LeaseTerms lease, Sql padding) =>
        $"VALUES {(rows is [var only] ? ValuesOf(t, only, lease, padding) : Sql.Join(", ", rows, row => ValuesOf(t, row, lease, padding)))}";

    /// <summary>One statement that runs a delete and gives its rows to an insert, which ends with <c>FROM</c>. Without it, that takes three.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? DeleteAndRecord(Sql delete, Sql recordFrom) => null;

    /// <summary>
    /// A query for each observer and format, with the milliseconds until its first row is due. Two more rows with no observer may
    /// give the number of pages read, before and after.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Poll(OutboxTables t, Sql now) =>
        $"SELECT {t.Observer}, {t.Format}, MIN({t.DueAt}) - {now} FROM {t.Table} WHERE {t.DueAt} IS NOT NULL GROUP BY {t.Observer}, {t.Format}";

    /// <summary>The same for some ranges, within their lookback and up to a time. Only a dialect that counts pages is asked.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql Poll(OutboxTables t, Sql now, IReadOnlyList<RowRange> ranges, Sql horizon) => Poll(t, now);

    /// <summary>
    /// One command that leases due rows and returns their <see cref="OutboxTables.RowColumns"/>, and after them the former
    /// <c>due_at</c> if it heeds <see cref="ClaimRequest.From"/>. Without it, rows are picked, leased and read in three steps.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? Claim(OutboxTables t, ClaimRequest request, LeaseTerms lease) => null;

    /// <summary>
    /// A query that locks order keys until the transaction ends, and returns those that another has. Without it, one record of the
    /// inbox is the lock for all keys.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? TryLockKeys(IEnumerable<long> keys) => null;

    /// <summary>
    /// One statement that gives a waiting follower its key's turn, and deletes the delivered row or leaves it done and waiting. It
    /// does both or nothing, and gives a deleted row to the journal's insert, if there is one. Without it, that takes a transaction.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql? HandOn(OutboxTables t, StoredRow delivered, StoredRow follower, LeaseTerms lease, Sql? recordFrom) => null;

    /// <summary>The rest of a query, after its columns, for the head of each key under each name of an observer.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual Sql FromHeads(OutboxTables t, IEnumerable<long> keys, IEnumerable<string> names) =>
        $"FROM ({Rows(keys)}) k CROSS JOIN ({Rows(names)}) n JOIN {t.Table} r ON r.{t.Seq} = {Head(t, $"k.v", $"n.v")}";

    /// <summary>The condition that a row is due for a claim.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal static Sql IsDue(OutboxTables t, ClaimRequest request, LeaseTerms lease)
    {
        var unknown = Sql.Join(", ", request.LeftOutEvents, static name => $"{name}");
        var isKnown = request.LeftOutEvents.Count == 0 ? Sql.Empty : (Sql)$" AND {t.EventName} NOT IN ({unknown})";
        return $"{IsInRange(t, request.Range)} AND {t.DueAt} <= {lease.Now}{isKnown}";
    }

    /// <summary>An insert of inbox records.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal static Sql InsertRecords(OutboxTables t, IReadOnlyList<Guid> ids, Sql expiresAt, Sql paddingNames, Sql padding) =>
        $"INSERT INTO {t.Inbox} ({t.InboxId}, {t.ExpiresAt}{paddingNames}) VALUES {Sql.Join(", ", ids, id => $"({id}, {expiresAt}{padding})")}";

    /// <summary>
    /// The <c>SET</c> clause of a claim. A due row that still has a lease was cut off, which its state counts.
    /// The state is set first, because MySQL assigns from left to right. The mark of a slow call ends with its lease.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    protected internal static Sql SetLeased(OutboxTables t, LeaseTerms lease) =>
        $"""
        SET {t.State} = CASE WHEN {t.State} < {RowState.Suspect} AND {t.Lease} IS NOT NULL THEN {t.State} + 1 ELSE {t.State} END,
        {t.Lease} = {lease.Owner}, {t.DueAt} = {lease.End}, {t.FailedAt} = ABS({t.FailedAt})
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

    private static Sql ValuesOf(OutboxTables t, NewRow added, LeaseTerms lease, Sql padding)
    {
        var row = added.Row;
        var order = row switch
        {
            { OrderKey: { } key } => (Sql)$"{key}, 1",
            { ScheduleKey: { } key } => (Sql)$"{key}, NULL",
            _ => Unordered,
        };
        var format = row.Format == StoredRow.FirstFormat ? FirstFormat : Sql.Literal(row.Format);
        var firstDue = added.DueAtMilliseconds is { } due ? (Sql)$"{due}" : lease.Now;
        var times = added.Start switch
        {
            RowStart.Leased => lease.NewRowValues,
            RowStart.Free => (Sql)$"{firstDue}, {firstDue}, NULL",
            _ => (Sql)$"{firstDue}, NULL, NULL",
        };
        var journalValues = t.Journal is null ? Sql.Empty : (Sql)$", {row.SubjectKey}, {row.CausedBy}";
        return $"""
            ({row.Id}, {row.EventId}, {row.Observer}, {row.EventName}, {row.Payload}, {row.Headers}, {added.Size},
            {order}, {format}, {Untried}, {times}{journalValues}{padding})
            """;
    }
}
