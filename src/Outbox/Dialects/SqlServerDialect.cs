using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Phased.Outbox;

/// <summary>
/// The server keeps a plan for each text and each size of parameter, so lists and new rows travel as JSON. Order keys are
/// locked through the inbox's all-zero record and not with <c>sp_getapplock</c>, because instances of version 0.1 lock that record.
/// </summary>
internal sealed class SqlServerDialect : SqlDialect
{
    private const int LongestSizedText = 4000;

    private static readonly JsonSerializerOptions Unescaped = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    /// <summary>With read committed snapshot on, the server takes <c>READPAST</c> only beside a hint that takes locks.</summary>
    private static readonly Sql PastLockedRows = Sql.Raw("WITH (READPAST, READCOMMITTEDLOCK)");

    protected internal override Sql Now { get; } = Sql.Raw("DATEDIFF_BIG(millisecond, CAST('19700101' AS datetime2), SYSUTCDATETIME())");

    protected internal override Sql LockForCreation { get; } = Sql.Raw("EXEC sp_getapplock N'phased_outbox', N'Exclusive'");

    /// <summary>With <c>NOCOUNT</c> on, which a server can make the default, the driver's count is -1.</summary>
    protected internal override Sql RowCountQuery { get; } = Sql.Raw("SELECT @@ROWCOUNT");

    protected internal override Sql WritesOnSnapshot { get; } =
        Sql.Raw("SELECT 1 FROM sys.dm_exec_sessions WHERE session_id = @@SPID AND transaction_isolation_level = 5");

    protected internal override Sql IdentifyServer { get; } = Sql.Raw("SELECT CAST(SERVERPROPERTY('ServerName') AS nvarchar(256))");

    internal override DatabaseBehavior Database => DatabaseBehavior.SqlServer;

    public override string ToString() => "SQL Server";

    public override string CreateScript(string? schema = null)
    {
        var t = TablesIn(schema);
        var createSchema = string.IsNullOrEmpty(schema)
            ? ""
            : $"IF SCHEMA_ID({Text(schema)}) IS NULL EXEC({Text($"CREATE SCHEMA {Quote(schema)};")});\n\n";
        return $"""
            {createSchema}IF OBJECT_ID({Text(t.OutboxTable.Quoted)}) IS NULL
            BEGIN
                CREATE TABLE {t.Table} (
                    [seq] bigint NOT NULL IDENTITY,
                    [id] uniqueidentifier NOT NULL,
                    [event_id] uniqueidentifier NOT NULL,
                    [first_due_at] bigint NOT NULL,
                    [due_at] bigint NULL,
                    [lease] bigint NULL,
                    [order_key] bigint NULL,
                    [failed_at] bigint NULL,
                    [attempts] int NOT NULL,
                    [size] int NOT NULL,
                    [format] smallint NOT NULL,
                    [state] smallint NOT NULL,
                    [waits] smallint NULL,
                    [observer] nvarchar(200) NOT NULL,
                    [event_name] nvarchar(max) NOT NULL,
                    [payload] nvarchar(max) NOT NULL,
                    [headers] nvarchar(max) NULL,
                    [error] nvarchar(max) NULL,
                    CONSTRAINT [pk_phased_outbox] PRIMARY KEY ([seq])
                );
                CREATE UNIQUE INDEX [ix_phased_outbox_id] ON {t.Table} ([id]);
                CREATE INDEX [ix_phased_outbox_due] ON {t.Table} ([observer], [format], [due_at], [seq]) WHERE due_at IS NOT NULL;
                CREATE INDEX [ix_phased_outbox_key] ON {t.Table} ([order_key], [observer], [waits], [seq]) WHERE order_key IS NOT NULL;
                CREATE INDEX [ix_phased_outbox_dead] ON {t.Table} ([state], [id]) WHERE state = 5;
            END;

            IF OBJECT_ID({Text(t.InboxTable.Quoted)}) IS NULL
            BEGIN
                CREATE TABLE {t.Inbox} (
                    [id] uniqueidentifier NOT NULL,
                    [expires_at] bigint NOT NULL,
                    CONSTRAINT [pk_phased_inbox] PRIMARY KEY ([id])
                );
                CREATE INDEX [ix_phased_inbox_expiry] ON {t.Inbox} ([expires_at]);
            END;

            """;
    }

    /// <summary>A batch is compiled before its new columns exist, so their indexes get batches of their own.</summary>
    public override string CreateJournalScript(string? schema = null)
    {
        var t = TablesWithJournalIn(schema);
        var journal = t.Journal!.Table;
        return $"""
            IF OBJECT_ID({Text(t.Journal.OutboxTable.Quoted)}) IS NULL
            BEGIN
                CREATE TABLE {journal} (
                    [id] uniqueidentifier NOT NULL,
                    [seq] bigint NOT NULL,
                    [event_id] uniqueidentifier NOT NULL,
                    [caused_by] uniqueidentifier NULL,
                    [first_due_at] bigint NOT NULL,
                    [finished_at] bigint NOT NULL,
                    [order_key] bigint NULL,
                    [failed_at] bigint NULL,
                    [attempts] int NOT NULL,
                    [size] int NOT NULL,
                    [format] smallint NOT NULL,
                    [state] smallint NOT NULL,
                    [waits] smallint NULL,
                    [observer] nvarchar(200) NOT NULL,
                    [subject] nvarchar(200) NULL,
                    [event_name] nvarchar(max) NOT NULL,
                    [payload] nvarchar(max) NOT NULL,
                    [headers] nvarchar(max) NULL,
                    [error] nvarchar(max) NULL,
                    CONSTRAINT [pk_phased_journal] PRIMARY KEY ([id], [seq])
                );
                CREATE INDEX [ix_phased_journal_subject] ON {journal} ([subject], [id]);
                CREATE INDEX [ix_phased_journal_cause] ON {journal} ([caused_by], [id]) WHERE caused_by IS NOT NULL;
                CREATE INDEX [ix_phased_journal_event] ON {journal} ([event_id], [id]);
                CREATE INDEX [ix_phased_journal_observer] ON {journal} ([observer], [id]);
                CREATE INDEX [ix_phased_journal_state] ON {journal} ([state], [id]) WHERE state > 6;
                CREATE INDEX [ix_phased_journal_expiry] ON {journal} ([finished_at]);
            END;

            IF COL_LENGTH({Text(t.OutboxTable.Quoted)}, N'caused_by') IS NULL
            BEGIN
                ALTER TABLE {t.Table} ADD [caused_by] uniqueidentifier NULL, [finished_at] bigint NULL, [subject] nvarchar(200) NULL;
                EXEC({Text($"CREATE INDEX [ix_phased_outbox_subject] ON {t.Table} ([subject], [id]);")});
                EXEC({Text($"CREATE INDEX [ix_phased_outbox_cause] ON {t.Table} ([caused_by], [id]) WHERE caused_by IS NOT NULL;")});
                EXEC({Text($"CREATE INDEX [ix_phased_outbox_dead_event] ON {t.Table} ([state], [event_id], [id]) WHERE state > 4;")});
                EXEC({Text($"CREATE INDEX [ix_phased_outbox_dead_observer] ON {t.Table} ([state], [observer], [id]) WHERE state > 4;")});
            END;

            """;
    }

    protected override string Quote(string name) => $"[{name.Replace("]", "]]", StringComparison.Ordinal)}]";

    protected internal override void Bind(DbParameter parameter, OutboxTables tables)
    {
        if (parameter.Value is string text)
        {
            parameter.Size = text.Length <= LongestSizedText ? LongestSizedText : -1;
        }
    }

    protected internal override Sql ListColumns(TableLayout table) =>
        $"""
        SELECT name, CASE WHEN is_nullable = 0 AND default_object_id = 0 AND is_identity = 0 AND is_computed = 0
        AND generated_always_type = 0 AND TYPE_NAME(system_type_id) <> 'timestamp' THEN 1 ELSE 0 END
        FROM sys.columns WHERE object_id = OBJECT_ID({table.Quoted})
        """;

    protected internal override Sql Locate(TableLayout table) =>
        $"SELECT CONCAT(DB_NAME(), '.', COALESCE(OBJECT_SCHEMA_NAME(OBJECT_ID({table.Quoted})), SCHEMA_NAME()))";

    protected internal override Sql Locking(Sql table) => $"{table} WITH (UPDLOCK, READPAST, ROWLOCK)";

    protected internal override Sql Unblocked(Sql table) => $"{table} WITH (READUNCOMMITTED)";

    protected internal override Sql ChangeEach(Sql change, Sql id, IReadOnlyList<Guid> ids, Sql condition) =>
        $"{change} WHERE {id} {IsIn(ids)} AND {condition}";

    protected internal override Sql Upsert(OutboxTables t, IReadOnlyList<Guid> ids, Sql expiresAt, Sql paddingNames, Sql padding) =>
        $"""
        MERGE {t.Inbox} WITH (HOLDLOCK) AS r USING ({Rows(ids)}) AS k ON r.{t.InboxId} = k.v
        WHEN MATCHED THEN UPDATE SET {t.ExpiresAt} = {expiresAt}
        WHEN NOT MATCHED THEN INSERT ({t.InboxId}, {t.ExpiresAt}{paddingNames}) VALUES (k.v, {expiresAt}{padding});
        """;

    protected internal override Sql Limit(int count, int skipped = 0) => $"OFFSET {skipped} ROWS FETCH NEXT {count} ROWS ONLY";

    protected internal override Sql IsIn<TValue>(IEnumerable<TValue> values) => $"IN ({Rows(values)})";

    /// <summary>A <c>uniqueidentifier</c> sorts by its last bytes, and an id has its time in the first.</summary>
    protected internal override Sql Sortable(Sql id, OutboxTables t, DbConnection connection) =>
        $"CONVERT(char(36), {id}) COLLATE Latin1_General_BIN2";

    /// <summary>Only an insert from an ordered query is sure to number its rows in order.</summary>
    protected internal override Sql Values(OutboxTables t, IReadOnlyList<NewRow> rows, LeaseTerms lease, Sql padding)
    {
        var json = new JsonArray([.. rows.Select(ToJson)]).ToJsonString(Unescaped);
        Sql Starts(RowStart start) => $"j.starts = {Sql.Literal((int)start)}";
        Sql firstDue = $"COALESCE(j.due_at, {lease.Now})";
        var journalValues = Sql.Raw(t.Journal is null ? "" : ", j.subject, j.caused_by");
        return $"""
            SELECT j.id, j.event_id, j.observer, j.event_name, j.payload, j.headers, j.size,
            COALESCE(j.order_key, j.schedule_key), CASE WHEN j.order_key IS NOT NULL THEN 1 END, j.format, {Untried}, {firstDue},
            CASE WHEN {Starts(RowStart.Leased)} THEN {lease.End} WHEN {Starts(RowStart.Free)} THEN {firstDue} END,
            CASE WHEN {Starts(RowStart.Leased)} THEN {lease.Owner} END{journalValues}{padding}
            FROM OPENJSON({json}) WITH (n int, id uniqueidentifier, event_id uniqueidentifier, observer nvarchar(200),
            event_name nvarchar(max), payload nvarchar(max), headers nvarchar(max), size int,
            order_key bigint, schedule_key bigint, format smallint, due_at bigint, starts int, subject nvarchar(200), caused_by uniqueidentifier) j
            ORDER BY j.n
            """;
    }

    protected internal override Sql Poll(OutboxTables t, Sql now) =>
        $"""
        SELECT {t.Observer}, {t.Format}, MIN({t.DueAt}) - {now} FROM {t.Table} {PastLockedRows}
        WHERE {t.DueAt} IS NOT NULL GROUP BY {t.Observer}, {t.Format}
        """;

    /// <summary>The output goes through a variable, because a table with a trigger cannot send it to the client.</summary>
    protected internal override Sql Claim(OutboxTables t, ClaimRequest request, LeaseTerms lease) =>
        $"""
        DECLARE @leased TABLE (k bigint PRIMARY KEY);
        WITH due AS (SELECT TOP ({request.Count}) {t.Seq}, {t.State}, {t.Lease}, {t.DueAt}, {t.FailedAt} FROM {Locking(t.Table)}
        WHERE {IsDue(t, request, lease)} ORDER BY {t.DueAt}, {t.Seq})
        UPDATE due {SetLeased(t, lease)} OUTPUT inserted.{t.Seq} INTO @leased;
        SELECT {t.RowColumns} FROM @leased JOIN {t.Table} {PastLockedRows} ON {t.Seq} = k
        """;

    /// <summary>An observer's names stay parameters: their number is fixed, and JSON would give them a collation of its own.</summary>
    protected override Sql Rows<TValue>(IEnumerable<TValue> values) => values switch
    {
        IEnumerable<Guid> => (Sql)$"SELECT v FROM OPENJSON({JsonSerializer.Serialize(values)}) WITH (v uniqueidentifier '$')",
        IEnumerable<long> => (Sql)$"SELECT v FROM OPENJSON({JsonSerializer.Serialize(values)}) WITH (v bigint '$')",
        _ => base.Rows(values),
    };

    private static string Text(string text) => $"N'{text.Replace("'", "''", StringComparison.Ordinal)}'";

    private static JsonObject ToJson(NewRow added, int position) => new()
    {
        ["n"] = position,
        ["id"] = added.Row.Id,
        ["event_id"] = added.Row.EventId,
        ["observer"] = added.Row.Observer,
        ["event_name"] = added.Row.EventName,
        ["payload"] = added.Row.Payload,
        ["headers"] = added.Row.Headers,
        ["size"] = added.Size,
        ["order_key"] = added.Row.OrderKey,
        ["schedule_key"] = added.Row.ScheduleKey,
        ["format"] = added.Row.Format,
        ["due_at"] = added.DueAtMilliseconds,
        ["starts"] = (int)added.Start,
        ["subject"] = added.Row.SubjectKey,
        ["caused_by"] = added.Row.CausedBy,
    };
}
