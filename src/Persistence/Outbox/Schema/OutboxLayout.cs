using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>The outbox's tables and columns as one model names them, quoted for its provider.</summary>
internal sealed class OutboxLayout
{
    private static readonly ConditionalWeakTable<IModel, OutboxLayout?> Known = [];

    private OutboxLayout(DbContext context, IEntityType outbox, IEntityType inbox)
    {
        var syntax = context.GetService<ISqlGenerationHelper>();
        Sql TableOf(IEntityType entity) => Sql.Raw(syntax.DelimitIdentifier(entity.GetTableName()!, entity.GetSchema()));
        IColumn Find(string name, IEntityType entity) => entity.GetProperty(name).GetTableColumnMappings().First().Column;
        Sql Column(string name, IEntityType? entity = null) => Sql.Raw(syntax.DelimitIdentifier(Find(name, entity ?? outbox).Name));

        ParameterPrefix = syntax.GenerateParameterNamePlaceholder(Sql.ParameterName);
        (Table, Inbox, InboxId, ExpiresAt) = (TableOf(outbox), TableOf(inbox), Column("id", inbox), Column("expires_at", inbox));
        (Seq, Id, EventId, Format, State) = (Column("seq"), Column("id"), Column("event_id"), Column("format"), Column("state"));
        (FirstDueAt, DueAt, Lease, FailedAt) = (Column("first_due_at"), Column("due_at"), Column("lease"), Column("failed_at"));
        (OrderKey, Waits, Attempts, Error) = (Column("order_key"), Column("waits"), Column("attempts"), Column("error"));
        (Observer, EventName, Payload, Headers, Size) = (Column("observer"), Column("event_name"), Column("payload"), Column("headers"), Column("size"));
        TableName = Table.ToString();
        InsertInto = RowInserts.Head(this);
        OutboxExtras = new ExtraColumns(context, OwnTable.Outbox);
        InboxExtras = new ExtraColumns(context, OwnTable.Inbox);
        LongestError = Find("error", outbox).StoreTypeMapping.Size is > 0 and var size ? size : null;
        Dialect = Dialect.For(context, this);
    }

    public Dialect Dialect { get; }

    public string ParameterPrefix { get; }

    public string TableName { get; }

    /// <summary>The start of each insert, up to the last of the outbox's own columns.</summary>
    public Sql InsertInto { get; }

    public ExtraColumns OutboxExtras { get; }

    public ExtraColumns InboxExtras { get; }

    /// <summary>Null unless the application has limited the length of <see cref="Error"/>.</summary>
    public int? LongestError { get; }

    public Sql Table { get; }

    public Sql Seq { get; }

    public Sql Id { get; }

    public Sql EventId { get; }

    public Sql FirstDueAt { get; }

    public Sql DueAt { get; }

    public Sql Lease { get; }

    public Sql OrderKey { get; }

    public Sql FailedAt { get; }

    public Sql Attempts { get; }

    public Sql Size { get; }

    public Sql Format { get; }

    public Sql State { get; }

    public Sql Waits { get; }

    public Sql Observer { get; }

    public Sql EventName { get; }

    public Sql Payload { get; }

    public Sql Headers { get; }

    public Sql Error { get; }

    public Sql Inbox { get; }

    public Sql InboxId { get; }

    public Sql ExpiresAt { get; }

    /// <summary>Null if the context's model has no outbox.</summary>
    public static OutboxLayout? Of(DbContext context) => Known.GetOrAdd(
        context.Model,
        static (model, context) =>
            model.FindEntityType(OwnTable.Outbox.Entity) is { } outbox && model.FindEntityType(OwnTable.Inbox.Entity) is { } inbox
                ? new OutboxLayout(context, outbox, inbox)
                : null,
        context);
}
