using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Builders;
using Microsoft.EntityFrameworkCore.Storage.ValueConversion;

namespace Phased;

/// <summary>Adds the outbox to an EF Core model.</summary>
public static class OutboxModelExtensions
{
    /// <summary>Adds the tables that durable observers need. Migrations and <c>EnsureCreated</c> create them like any other.</summary>
    /// <param name="model">The builder given to <c>OnModelCreating</c>.</param>
    /// <param name="schema">The schema of the tables. By default, that of the model.</param>
    public static ModelBuilder AddOutbox(this ModelBuilder model, string? schema = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (LateOutbox.TryPostpone(() => model.AddOutbox(schema)))
        {
            return model;
        }

        var outbox = Map(model, OwnTable.Outbox).ToTable("phased_outbox", schema);
        outbox.Property("seq").ValueGeneratedOnAdd();
        outbox.HasKey("seq").HasName("pk_phased_outbox");
        outbox.HasIndex("id").HasDatabaseName("ix_phased_outbox_id").IsUnique();
        outbox.HasIndex("observer", "format", "due_at", "seq").HasDatabaseName("ix_phased_outbox_due").HasFilter("due_at IS NOT NULL");
        outbox.HasIndex("order_key", "observer", "waits", "seq").HasDatabaseName("ix_phased_outbox_key").HasFilter("order_key IS NOT NULL");
        outbox.HasIndex("state", "id").HasDatabaseName("ix_phased_outbox_dead").HasFilter($"state = {(int)RowState.Dead}");

        var inbox = Map(model, OwnTable.Inbox).ToTable("phased_inbox", schema);
        inbox.Property("id").ValueGeneratedNever();
        inbox.HasKey("id").HasName("pk_phased_inbox");
        inbox.HasIndex("expires_at").HasDatabaseName("ix_phased_inbox_expiry");
        return model;
    }

    /// <summary>
    /// Adds the journal, which keeps finished deliveries, and gives the outbox the columns by which a subject's story is found. It needs a
    /// migration. Instances without it may go on using the same outbox, and leave gaps in the journal.
    /// </summary>
    /// <param name="model">What <see cref="AddOutbox"/> returned. The journal is in the outbox's schema.</param>
    /// <exception cref="InvalidOperationException">The model has no outbox yet.</exception>
    public static ModelBuilder AddEventJournal(this ModelBuilder model)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (LateOutbox.TryPostpone(() => model.AddEventJournal()))
        {
            return model;
        }

        var mapped = model.Model.FindEntityType(OwnTable.Outbox.Entity)
            ?? throw new InvalidOperationException("AddEventJournal needs the outbox first. Call model.AddOutbox().AddEventJournal().");
        var outbox = AddEntity(model, mapped.Name);
        Map(outbox, OwnTable.OutboxWithJournal.Columns.Except(OwnTable.Outbox.Columns));
        IndexStories(outbox, "phased_outbox");

        // With "state = 5" as the filter, PostgreSQL would drop that from a query, and so could not seek past the first column.
        outbox.HasIndex("state", "event_id", "id").HasDatabaseName("ix_phased_outbox_dead_event")
            .HasFilter($"state > {(int)RowState.Done}");
        outbox.HasIndex("state", "observer", "id").HasDatabaseName("ix_phased_outbox_dead_observer")
            .HasFilter($"state > {(int)RowState.Done}");

        var journal = Map(model, OwnTable.Journal).ToTable("phased_journal", mapped[RelationalAnnotationNames.Schema] as string);
        journal.HasKey(OwnTable.Journal.Key).HasName("pk_phased_journal");
        IndexStories(journal, "phased_journal");
        journal.HasIndex("event_id", "id").HasDatabaseName("ix_phased_journal_event");
        journal.HasIndex("observer", "id").HasDatabaseName("ix_phased_journal_observer");
        journal.HasIndex("state", "id").HasDatabaseName("ix_phased_journal_state").HasFilter($"state > {(int)RowState.Delivered}");
        journal.HasIndex("finished_at").HasDatabaseName("ix_phased_journal_expiry");
        return model;
    }

    /// <summary>Takes back what was said of a property's type, since the stored format is fixed.</summary>
    internal static void ResetType(IMutableProperty property, OwnColumn column)
    {
        property.SetColumnType(null);
        property.SetValueConverter((ValueConverter?)null);
        property.SetValueConverter((Type?)null);
        property.SetProviderClrType(null);
        property.SetMaxLength(column.MaxLength);
        if (column.Type == typeof(string))
        {
            property.SetIsUnicode(null);
            property.SetIsFixedLength(null);
        }
    }

    private static void IndexStories(EntityTypeBuilder entity, string table)
    {
        entity.HasIndex("subject", "id").HasDatabaseName($"ix_{table}_subject");
        entity.HasIndex("caused_by", "id").HasDatabaseName($"ix_{table}_cause").HasFilter("caused_by IS NOT NULL");
    }

    private static EntityTypeBuilder Map(ModelBuilder model, OwnTable table) => Map(AddEntity(model, table.Entity), table.Columns);

    private static EntityTypeBuilder Map(EntityTypeBuilder entity, IEnumerable<OwnColumn> columns)
    {
        foreach (var column in columns)
        {
            var type = column is { IsOptional: true, Type.IsValueType: true }
                ? typeof(Nullable<>).MakeGenericType(column.Type)
                : column.Type;
            var property = entity.Property(type, column.Name).HasColumnName(column.Name);
            property.HasColumnOrder(property.Metadata.GetColumnOrder() ?? entity.Metadata.GetProperties().Count());
            ResetType(property.Metadata, column);
            if (!column.IsOptional && !type.IsValueType)
            {
                property.IsRequired();
            }
        }

        return entity;
    }

    /// <summary>EF never makes an instance of these entities, so neither a compiled model nor a proxy needs a class of ours.</summary>
    private static EntityTypeBuilder AddEntity(ModelBuilder model, string name)
    {
        // Change-tracking proxies set this annotation, and refuse a dictionary.
        // They take any unsealed public class, here with shadow properties.
        if (model.Model["ModelValidator.FullChangeTrackingNotificationsRequired"] is true)
        {
            return model.SharedTypeEntity<EventArgs>(name);
        }

        return model.SharedTypeEntity<Dictionary<string, object>>(name).HasChangeTrackingStrategy(ChangeTrackingStrategy.Snapshot);
    }
}
