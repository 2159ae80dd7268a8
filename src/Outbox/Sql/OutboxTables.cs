namespace Phased.Extensibility;

/// <summary>The outbox's tables and columns, quoted for one database. The manual says what each column holds.</summary>
/// <param name="outbox">The table of rows.</param>
/// <param name="inbox">The table of events and messages that have had their effect.</param>
/// <param name="quote">Quotes the name of a column.</param>
[Experimental(Seams.DiagnosticId)]
public sealed class OutboxTables(TableLayout outbox, TableLayout inbox, Func<string, string> quote)
{
    /// <summary>Begins the name of each parameter. It is unlike an application's, since the two may share a command.</summary>
    public string ParameterPrefix { get; init; } = "@phased_";

    /// <summary>Null unless the application has limited the length of the <c>error</c> column.</summary>
    public int? MaxErrorLength { get; init; }

    /// <summary>Whether the columns have the types of the dialect's script, whatever the driver would map an id to.</summary>
    public bool HasStandardTypes { get; init; }

    /// <summary>The table of rows.</summary>
    public Sql Table { get; } = Sql.Raw(outbox.Quoted);

    /// <summary>The column <c>seq</c>.</summary>
    public Sql Seq => field ??= Column("seq");

    /// <summary>The column <c>observer</c>.</summary>
    public Sql Observer => field ??= Column("observer");

    /// <summary>The column <c>format</c>.</summary>
    public Sql Format => field ??= Column("format");

    /// <summary>The column <c>due_at</c>.</summary>
    public Sql DueAt => field ??= Column("due_at");

    /// <summary>What a claim returns of each row. The text of a large row is left out.</summary>
    public Sql RowColumns => field ??= ColumnsWith(IfSmall(Payload));

    /// <summary>The journal, if there is one. It has the columns of the table of rows, but for <c>due_at</c> and <c>lease</c>.</summary>
    public OutboxTables? Journal { get; init; }

    /// <summary>The <see cref="RowColumns"/> without the payload.</summary>
    internal Sql BriefRowColumns => field ??= ColumnsWith(payload: null);

    /// <summary>What goes into the journal unchanged.</summary>
    internal Sql RecordedColumns => field ??= ((Sql)$"""
        {Id}, {Seq}, {EventId}, {CausedBy}, {FirstDueAt}, {OrderKey}, {FailedAt}, {Size}, {Format}, {Waits},
        {Observer}, {Subject}, {EventName}, {Payload}, {Headers}, {Error}
        """).Flatten();

    /// <summary>The same for all that name this table, however they quote it.</summary>
    internal (string? Schema, string Name) Identity => (outbox.Schema, outbox.Name);

    internal TableLayout OutboxTable => outbox;

    internal TableLayout InboxTable => inbox;

    internal Sql Id => field ??= Column("id");

    internal Sql EventId => field ??= Column("event_id");

    internal Sql FirstDueAt => field ??= Column("first_due_at");

    internal Sql Lease => field ??= Column("lease");

    internal Sql OrderKey => field ??= Column("order_key");

    internal Sql FailedAt => field ??= Column("failed_at");

    internal Sql Attempts => field ??= Column("attempts");

    internal Sql Size => field ??= Column("size");

    internal Sql State => field ??= Column("state");

    internal Sql Waits => field ??= Column("waits");

    internal Sql EventName => field ??= Column("event_name");

    internal Sql Payload => field ??= Column("payload");

    internal Sql Headers => field ??= Column("headers");

    internal Sql Error => field ??= Column("error");

    internal Sql Subject => field ??= Column("subject");

    internal Sql CausedBy => field ??= Column("caused_by");

    /// <summary>In the outbox it is null until an ordered row is done, which may be a while before that leaves.</summary>
    internal Sql FinishedAt => field ??= Column("finished_at");

    internal Sql Inbox { get; } = Sql.Raw(inbox.Quoted);

    internal Sql InboxId { get; } = Sql.Raw(quote(inbox.NameOfColumn("id")));

    internal Sql ExpiresAt { get; } = Sql.Raw(quote(inbox.NameOfColumn("expires_at")));

    /// <summary>The start of each insert, up to the last of the outbox's own columns.</summary>
    internal Sql InsertInto => field ??= ((Sql)$"""
        INSERT INTO {Table} ({Id}, {EventId}, {Observer}, {EventName}, {Payload}, {Headers}, {Size}, {OrderKey}, {Waits},
        {Format}, {State}, {Attempts}, {FirstDueAt}, {DueAt}, {Lease}{(Journal is null ? Sql.Empty : (Sql)$", {Subject}, {CausedBy}")}
        """).Flatten();

    /// <summary>The condition that a row waits for its key's turn, and is neither leased nor dead.</summary>
    internal Sql IsWaiting => field ??= ((Sql)$"{Lease} IS NULL AND {Waits} <> 0 AND {State} <> {RowState.Dead}").Flatten();

    /// <summary>Returns any column of the table of rows, given its standard name.</summary>
    public Sql Column(string name) => Sql.Raw(quote(outbox.NameOfColumn(name)));

    internal string Quote(string column) => quote(column);

    private Sql ColumnsWith(Sql? payload) => ((Sql)$"""
        {Seq}, {Id}, {EventId}, {Observer}, {EventName}, {payload}, {IfSmall(Headers)}, {OrderKey}, {Waits}, {State}, {Attempts}, {Format}
        """).Flatten();

    private Sql IfSmall(Sql text) => $"CASE WHEN {Size} <= {Sql.Literal(StoredRow.InlineSize)} THEN {text} END";
}
