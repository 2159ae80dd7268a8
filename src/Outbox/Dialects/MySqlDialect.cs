namespace Phased.Outbox;

/// <summary>
/// MySQL and MariaDB. An update returns no rows there, so a claim takes three steps. Order keys are locked through the
/// inbox's all-zero record and not with <c>GET_LOCK</c>, because that record is what instances of version 0.1 lock.
/// </summary>
internal sealed class MySqlDialect : SqlDialect
{
    /// <summary>Unlike <c>UNIX_TIMESTAMP</c>, this does not pass through the session's time zone.</summary>
    protected internal override Sql Now { get; } = Sql.Raw("(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)");

    /// <summary>
    /// MySQL from 8.0.1 runs the first comment, and MariaDB from 10.6 the second. An older server runs neither, so
    /// instances may pick the same rows there, and the update lets one of them have each.
    /// </summary>
    protected internal override Sql SkipLocked { get; } = Sql.Raw("/*!80001 FOR UPDATE SKIP LOCKED */ /*M!100600 FOR UPDATE SKIP LOCKED */");

    protected internal override bool LocksGaps => true;

    protected internal override bool FiltersIndexes => false;

    /// <summary>Only MariaDB has the setting. With it off, a write sees the latest version of its row at any level.</summary>
    protected internal override Sql WritesOnSnapshot { get; } =
        Sql.Raw("SHOW SESSION VARIABLES WHERE Variable_name = 'innodb_snapshot_isolation' AND Value = 'ON'");

    protected internal override Sql Epilogue { get; } = Sql.Raw("SET SESSION wait_timeout = DEFAULT, innodb_lock_wait_timeout = DEFAULT");

    protected internal override Sql IdentifyServer { get; } = Sql.Raw("SELECT CONCAT_WS(' ', @@server_id, @@hostname, @@port, @@datadir)");

    internal override DatabaseBehavior Database => DatabaseBehavior.MySql;

    public override string ToString() => "MySQL";

    public override string CreateScript(string? schema = null)
    {
        var t = TablesIn(schema);
        var createSchema = string.IsNullOrEmpty(schema) ? "" : $"CREATE DATABASE IF NOT EXISTS {Quote(schema)};\n\n";
        return $"""
            {createSchema}CREATE TABLE IF NOT EXISTS {t.Table} (
                `seq` bigint NOT NULL AUTO_INCREMENT,
                `id` char(36) COLLATE ascii_general_ci NOT NULL,
                `event_id` char(36) COLLATE ascii_general_ci NOT NULL,
                `first_due_at` bigint NOT NULL,
                `due_at` bigint NULL,
                `lease` bigint NULL,
                `order_key` bigint NULL,
                `failed_at` bigint NULL,
                `attempts` int NOT NULL,
                `size` int NOT NULL,
                `format` smallint NOT NULL,
                `state` smallint NOT NULL,
                `waits` smallint NULL,
                `observer` varchar(200) NOT NULL,
                `event_name` longtext NOT NULL,
                `payload` longtext NOT NULL,
                `headers` longtext NULL,
                `error` longtext NULL,
                PRIMARY KEY (`seq`),
                UNIQUE INDEX `ix_phased_outbox_id` (`id`),
                INDEX `ix_phased_outbox_due` (`observer`, `format`, `due_at`, `seq`),
                INDEX `ix_phased_outbox_key` (`order_key`, `observer`, `waits`, `seq`),
                INDEX `ix_phased_outbox_dead` (`state`, `id`)
            ) ENGINE=InnoDB CHARACTER SET=utf8mb4;

            CREATE TABLE IF NOT EXISTS {t.Inbox} (
                `id` char(36) COLLATE ascii_general_ci NOT NULL,
                `expires_at` bigint NOT NULL,
                PRIMARY KEY (`id`),
                INDEX `ix_phased_inbox_expiry` (`expires_at`)
            ) ENGINE=InnoDB CHARACTER SET=utf8mb4;

            """;
    }

    public override string CreateJournalScript(string? schema = null)
    {
        var t = TablesWithJournalIn(schema);
        var journal = t.Journal!.Table;
        return $"""
            CREATE TABLE IF NOT EXISTS {journal} (
                `id` char(36) COLLATE ascii_general_ci NOT NULL,
                `seq` bigint NOT NULL,
                `event_id` char(36) COLLATE ascii_general_ci NOT NULL,
                `caused_by` char(36) COLLATE ascii_general_ci NULL,
                `first_due_at` bigint NOT NULL,
                `finished_at` bigint NOT NULL,
                `order_key` bigint NULL,
                `failed_at` bigint NULL,
                `attempts` int NOT NULL,
                `size` int NOT NULL,
                `format` smallint NOT NULL,
                `state` smallint NOT NULL,
                `waits` smallint NULL,
                `observer` varchar(200) NOT NULL,
                `subject` varchar(200) NULL,
                `event_name` longtext NOT NULL,
                `payload` longtext NOT NULL,
                `headers` longtext NULL,
                `error` longtext NULL,
                PRIMARY KEY (`id`, `seq`),
                INDEX `ix_phased_journal_subject` (`subject`, `id`),
                INDEX `ix_phased_journal_cause` (`caused_by`, `id`),
                INDEX `ix_phased_journal_event` (`event_id`, `id`),
                INDEX `ix_phased_journal_observer` (`observer`, `id`),
                INDEX `ix_phased_journal_state` (`state`, `id`),
                INDEX `ix_phased_journal_expiry` (`finished_at`)
            ) ENGINE=InnoDB CHARACTER SET=utf8mb4;

            ALTER TABLE {t.Table}
                ADD `caused_by` char(36) COLLATE ascii_general_ci NULL,
                ADD `finished_at` bigint NULL,
                ADD `subject` varchar(200) NULL,
                ADD INDEX `ix_phased_outbox_subject` (`subject`, `id`),
                ADD INDEX `ix_phased_outbox_cause` (`caused_by`, `id`),
                ADD INDEX `ix_phased_outbox_dead_event` (`state`, `event_id`, `id`),
                ADD INDEX `ix_phased_outbox_dead_observer` (`state`, `observer`, `id`);

            """;
    }

    protected override string Quote(string name) => $"`{name.Replace("`", "``", StringComparison.Ordinal)}`";

    /// <summary>The script's ids are text, also where the connection string has the driver send ids as bytes.</summary>
    protected internal override void Bind(DbParameter parameter, OutboxTables tables)
    {
        if (tables.HasStandardTypes && parameter.Value is Guid id)
        {
            parameter.Value = id.ToString();
            parameter.DbType = System.Data.DbType.String;
        }
    }

    /// <summary>With EF Core, the connection string can have ids stored as bytes in another order.</summary>
    protected internal override Sql Sortable(Sql id, OutboxTables t, DbConnection connection)
    {
        Sql Bytes(int from, int count) => $"SUBSTRING({id}, {Sql.Literal(from)}, {Sql.Literal(count)})";
        return (t.HasStandardTypes ? null : GuidFormatOf(connection.ConnectionString)) switch
        {
            "LITTLEENDIANBINARY16" => (Sql)$"CONCAT(REVERSE({Bytes(1, 4)}), REVERSE({Bytes(5, 2)}), REVERSE({Bytes(7, 2)}), {Bytes(9, 8)})",
            "TIMESWAPBINARY16" => (Sql)$"CONCAT({Bytes(5, 4)}, {Bytes(3, 2)}, {Bytes(1, 2)}, {Bytes(9, 8)})",
            _ => id,
        };
    }

    protected internal override Sql ListColumns(TableLayout table) =>
        $"""
        SELECT column_name, CASE WHEN is_nullable = 'NO' AND column_default IS NULL AND extra = '' THEN 1 ELSE 0 END
        FROM information_schema.columns WHERE {IsAbout(table)}
        """;

    protected internal override Sql ListIndexes(TableLayout table) =>
        $"SELECT column_name, index_name FROM information_schema.statistics WHERE {IsAbout(table)} AND seq_in_index = 1 ORDER BY non_unique";

    protected internal override Sql Through(Sql table, string index) => $"{table} FORCE INDEX ({Sql.Raw(Quote(index))})";

    /// <summary>The timeout takes the locks away from an instance that freezes in the middle of a transaction.</summary>
    protected internal override Sql Prologue(TimeSpan lease) =>
        $"SET SESSION wait_timeout = {Sql.Literal((long)Math.Clamp(Math.Ceiling(lease.TotalSeconds), 2, 60))}";

    /// <summary>A gap that the application has locked cannot be skipped.</summary>
    protected internal override Sql WorkerPrologue(TimeSpan lease) => $"{Prologue(lease)}, innodb_lock_wait_timeout = 1";

    protected internal override Sql Locate(TableLayout table) => $"SELECT DATABASE()";

    /// <summary>A statement for each, because with a list the server may scan a small table, and wait for each locked row in it.</summary>
    protected internal override Sql ChangeEach(Sql change, Sql id, IReadOnlyList<Guid> ids, Sql condition) =>
        Sql.Join(";\n", ids, one => $"{change} WHERE {id} = {one} AND {condition}");

    protected internal override Sql Upsert(OutboxTables t, IReadOnlyList<Guid> ids, Sql expiresAt, Sql paddingNames, Sql padding) =>
        $"{InsertRecords(t, ids, expiresAt, paddingNames, padding)} ON DUPLICATE KEY UPDATE {t.ExpiresAt} = {t.ExpiresAt} + 1";

    /// <summary>One statement cannot both delete and update, so the delivered row stays until the key's run ends.</summary>
    protected internal override Sql HandOn(OutboxTables t, StoredRow delivered, StoredRow follower, LeaseTerms lease, Sql? recordFrom) =>
        $"""
        UPDATE {t.Table} d JOIN {t.Table} f ON f.{t.Seq} = {follower.Seq}
        SET d.{t.State} = {RowState.Done}, d.{t.Waits} = 1, f.{t.Waits} = 0, f.{t.Lease} = {lease.Owner}, f.{t.DueAt} = {lease.End}
        WHERE d.{t.Id} = {delivered.Id} AND d.{t.Lease} = {lease.Owner}
        AND f.{t.Lease} IS NULL AND f.{t.Waits} <> 0 AND f.{t.State} <> {RowState.Dead}
        """;

    /// <summary>A subquery for each, because MariaDB sorts all the rows of a key if the key comes from an outer query.</summary>
    protected internal override Sql FromHeads(OutboxTables t, IEnumerable<long> keys, IEnumerable<string> names)
    {
        var heads = keys.SelectMany(key => names.Select(name => Head(t, Sql.Literal(key), $"{name}")));
        return $"FROM ({Rows(heads)}) k JOIN {t.Table} r ON r.{t.Seq} = k.v";
    }

    private static string? GuidFormatOf(string connectionString)
    {
        if (!connectionString.Contains("guid", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        var settings = new DbConnectionStringBuilder { ConnectionString = connectionString };
        string? Setting(params string[] spellings) =>
            spellings.Where(settings.ContainsKey).Select(name => $"{settings[name]}".ToUpperInvariant()).FirstOrDefault();

        return Setting("OldGuids", "Old Guids") is "TRUE" or "YES" ? "LITTLEENDIANBINARY16" : Setting("GuidFormat", "Guid Format");
    }

    private static Sql IsAbout(TableLayout table) => $"table_schema = {(object?)table.Schema ?? Sql.Raw("DATABASE()")} AND table_name = {table.Name}";
}
