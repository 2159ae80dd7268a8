using Microsoft.EntityFrameworkCore.Metadata;

namespace Phased;

/// <summary>A column that the outbox itself reads or writes.</summary>
/// <param name="Name">The name of its property, and its own unless the application renames it.</param>
/// <param name="Type">What it holds.</param>
/// <param name="IsOptional">Whether it may be null.</param>
/// <param name="MaxLength">The longest text that it has to hold, if there is a limit.</param>
internal sealed record OwnColumn(string Name, Type Type, bool IsOptional = false, int? MaxLength = null);

/// <summary>One of the tables as Phased maps it, before the application's rules for all entities reach it.</summary>
/// <param name="Entity">The name of its entity type.</param>
/// <param name="Key">The names of its primary key's properties.</param>
/// <param name="Columns">Its columns, in order.</param>
internal sealed record OwnTable(string Entity, string[] Key, OwnColumn[] Columns)
{
    public static OwnTable Outbox { get; } = new(
        OwnEntities.Outbox,
        ["seq"],
        [
            new("seq", typeof(long)),
            new("id", typeof(Guid)),
            new("event_id", typeof(Guid)),
            new("first_due_at", typeof(long)),
            new("due_at", typeof(long), IsOptional: true),
            new("lease", typeof(long), IsOptional: true),
            new("order_key", typeof(long), IsOptional: true),
            new("failed_at", typeof(long), IsOptional: true),
            new("attempts", typeof(int)),
            new("size", typeof(int)),
            new("format", typeof(short)),
            new("state", typeof(short)),
            new("waits", typeof(short), IsOptional: true),
            new("observer", typeof(string), MaxLength: StoredRow.MaxObserverLength),
            new("event_name", typeof(string)),
            new("payload", typeof(string)),
            new("headers", typeof(string), IsOptional: true),
            new("error", typeof(string), IsOptional: true),
        ]);

    public static OwnTable Inbox { get; } = new(OwnEntities.Inbox, ["id"], [new("id", typeof(Guid)), new("expires_at", typeof(long))]);

    public static OwnTable Journal { get; } = new(
        "Phased.Journal",
        ["id", "seq"],
        [
            new("id", typeof(Guid)),
            new("seq", typeof(long)),
            new("event_id", typeof(Guid)),
            new("caused_by", typeof(Guid), IsOptional: true),
            new("first_due_at", typeof(long)),
            new("finished_at", typeof(long)),
            .. ColumnsOf(Outbox, "order_key", "failed_at", "attempts", "size", "format", "state", "waits", "observer"),
            new("subject", typeof(string), IsOptional: true, StoredRow.MaxSubjectLength),
            .. ColumnsOf(Outbox, "event_name", "payload", "headers", "error"),
        ]);

    public static OwnTable OutboxWithJournal { get; } = Outbox with
    {
        Columns =
        [
            .. Outbox.Columns,
            .. ColumnsOf(Journal, "caused_by"),
            new("finished_at", typeof(long), IsOptional: true),
            .. ColumnsOf(Journal, "subject"),
        ],
    };

    /// <summary>Whether the database numbers its rows.</summary>
    public bool IsNumbered => Entity == Outbox.Entity;

    /// <summary>The tables that a model with an outbox has, the outbox first.</summary>
    public static OwnTable[] AllIn(IReadOnlyModel model) =>
        model.FindEntityType(Journal.Entity) is null ? [Outbox, Inbox] : [OutboxWithJournal, Inbox, Journal];

    public static bool AreIn(IReadOnlyModel model) =>
        model.FindEntityType(Outbox.Entity) is not null && model.FindEntityType(Inbox.Entity) is not null;

    /// <summary>False for a property that the application added.</summary>
    public bool Owns(IReadOnlyProperty property) =>
        property.DeclaringType.Name == Entity && Array.Exists(Columns, column => column.Name == property.Name);

    /// <summary>Whether it is one of the table's own columns that differ in every row.</summary>
    public bool IsUnique(IReadOnlyProperty property) => Owns(property) && property.Name is ("seq" or "id");

    private static IEnumerable<OwnColumn> ColumnsOf(OwnTable table, params string[] names) =>
        names.Select(name => table.Columns.First(column => column.Name == name));
}
