namespace Phased.Outbox;

/// <summary>SQLite has one writer, so a transaction needs no other lock.</summary>
internal sealed class SqliteDialect : SqlDialect
{
    protected internal override Sql Now { get; } = Sql.Raw("CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)");

    /// <summary>Left to itself, the driver sleeps 150 ms whenever the file is locked. SQLite's own handler starts with 1 ms.</summary>
    protected internal override Sql OnOpen { get; } = Sql.Raw("PRAGMA busy_timeout = 500");

    protected internal override Sql SkipDuplicate { get; } = Sql.Raw("ON CONFLICT DO NOTHING");

    protected internal override bool HasOneWriter => true;

    internal override DatabaseBehavior Database => DatabaseBehavior.Sqlite;

    public override string ToString() => "SQLite";

    public override string CreateScript(string? schema = null) =>
        """
        CREATE TABLE IF NOT EXISTS "phased_outbox" (
            "seq" INTEGER NOT NULL CONSTRAINT "pk_phased_outbox" PRIMARY KEY AUTOINCREMENT,
            "id" TEXT NOT NULL,
            "event_id" TEXT NOT NULL,
            "first_due_at" INTEGER NOT NULL,
            "due_at" INTEGER NULL,
            "lease" INTEGER NULL,
            "order_key" INTEGER NULL,
            "failed_at" INTEGER NULL,
            "attempts" INTEGER NOT NULL,
            "size" INTEGER NOT NULL,
            "format" INTEGER NOT NULL,
            "state" INTEGER NOT NULL,
            "waits" INTEGER NULL,
            "observer" TEXT NOT NULL,
            "event_name" TEXT NOT NULL,
            "payload" TEXT NOT NULL,
            "headers" TEXT NULL,
            "error" TEXT NULL
        );
        CREATE UNIQUE INDEX IF NOT EXISTS "ix_phased_outbox_id" ON "phased_outbox" ("id");
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_due" ON "phased_outbox" ("observer", "format", "due_at", "seq") WHERE due_at IS NOT NULL;
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_key" ON "phased_outbox" ("order_key", "observer", "waits", "seq") WHERE order_key IS NOT NULL;
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_dead" ON "phased_outbox" ("state", "id") WHERE state = 5;

        CREATE TABLE IF NOT EXISTS "phased_inbox" (
            "id" TEXT NOT NULL CONSTRAINT "pk_phased_inbox" PRIMARY KEY,
            "expires_at" INTEGER NOT NULL
        );
        CREATE INDEX IF NOT EXISTS "ix_phased_inbox_expiry" ON "phased_inbox" ("expires_at");

        """;

    public override string CreateJournalScript(string? schema = null) =>
        """
        CREATE TABLE IF NOT EXISTS "phased_journal" (
            "id" TEXT NOT NULL,
            "seq" INTEGER NOT NULL,
            "event_id" TEXT NOT NULL,
            "caused_by" TEXT NULL,
            "first_due_at" INTEGER NOT NULL,
            "finished_at" INTEGER NOT NULL,
            "order_key" INTEGER NULL,
            "failed_at" INTEGER NULL,
            "attempts" INTEGER NOT NULL,
            "size" INTEGER NOT NULL,
            "format" INTEGER NOT NULL,
            "state" INTEGER NOT NULL,
            "waits" INTEGER NULL,
            "observer" TEXT NOT NULL,
            "subject" TEXT NULL,
            "event_name" TEXT NOT NULL,
            "payload" TEXT NOT NULL,
            "headers" TEXT NULL,
            "error" TEXT NULL,
            CONSTRAINT "pk_phased_journal" PRIMARY KEY ("id", "seq")
        );
        CREATE INDEX IF NOT EXISTS "ix_phased_journal_subject" ON "phased_journal" ("subject", "id");
        CREATE INDEX IF NOT EXISTS "ix_phased_journal_cause" ON "phased_journal" ("caused_by", "id") WHERE caused_by IS NOT NULL;
        CREATE INDEX IF NOT EXISTS "ix_phased_journal_event" ON "phased_journal" ("event_id", "id");
        CREATE INDEX IF NOT EXISTS "ix_phased_journal_observer" ON "phased_journal" ("observer", "id");
        CREATE INDEX IF NOT EXISTS "ix_phased_journal_state" ON "phased_journal" ("state", "id") WHERE state > 6;
        CREATE INDEX IF NOT EXISTS "ix_phased_journal_expiry" ON "phased_journal" ("finished_at");

        ALTER TABLE "phased_outbox" ADD "caused_by" TEXT NULL;
        ALTER TABLE "phased_outbox" ADD "finished_at" INTEGER NULL;
        ALTER TABLE "phased_outbox" ADD "subject" TEXT NULL;
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_subject" ON "phased_outbox" ("subject", "id");
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_cause" ON "phased_outbox" ("caused_by", "id") WHERE caused_by IS NOT NULL;
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_dead_event" ON "phased_outbox" ("state", "event_id", "id") WHERE state > 4;
        CREATE INDEX IF NOT EXISTS "ix_phased_outbox_dead_observer" ON "phased_outbox" ("state", "observer", "id") WHERE state > 4;

        """;

    protected override TableLayout Table(string name, string? schema) => base.Table(name, schema: null);

    protected internal override Sql ListColumns(TableLayout table) =>
        $"SELECT name, \"notnull\" AND dflt_value IS NULL FROM pragma_table_info({table.Name})";

    /// <summary>Jumps through the index from one observer to the next, where <c>GROUP BY</c> would read all of it.</summary>
    protected internal override Sql Poll(OutboxTables t, Sql now)
    {
        Sql First(Sql condition) =>
            $"""
            (SELECT n.{t.Seq} FROM {t.Table} n WHERE n.{t.DueAt} IS NOT NULL {condition}
            ORDER BY n.{t.Observer}, n.{t.Format}, n.{t.DueAt} LIMIT 1)
            """;

        // Two seeks, because SQLite would answer a comparison of pairs by scanning the observer's rows.
        var nextFormat = First($"AND n.{t.Observer} = p.{t.Observer} AND n.{t.Format} > p.{t.Format}");
        var nextObserver = First($"AND n.{t.Observer} > p.{t.Observer}");
        return $"""
            WITH RECURSIVE firsts (k) AS (SELECT {First(Sql.Empty)}
            UNION SELECT coalesce({nextFormat}, {nextObserver}) FROM firsts CROSS JOIN {t.Table} p ON p.{t.Seq} = k)
            SELECT {t.Observer}, {t.Format}, {t.DueAt} - {now} FROM firsts CROSS JOIN {t.Table} ON {t.Seq} = k
            """;
    }

    protected internal override Sql Claim(OutboxTables t, ClaimRequest request, LeaseTerms lease) =>
        $"""
        UPDATE {t.Table} {SetLeased(t, lease)}
        WHERE {t.Seq} IN (SELECT {t.Seq} FROM {t.Table} WHERE {IsDue(t, request, lease)} {Oldest(t, request.Count)})
        RETURNING {t.RowColumns}
        """;
}
