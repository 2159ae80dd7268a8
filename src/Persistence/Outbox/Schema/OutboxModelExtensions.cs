using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata.Builders;
using Microsoft.EntityFrameworkCore.Storage.ValueConversion;

namespace Phased;

/// <summary>Adds the outbox to an EF Core model.</summary>
public static class OutboxModelExtensions
{
    internal const string OutboxEntity = "Phased.Outbox";
    internal const string InboxEntity = "Phased.Inbox";

    /// <summary>Adds the tables that durable observers need. Migrations and <c>EnsureCreated</c> create them like any other.</summary>
    /// <param name="model">The builder given to <c>OnModelCreating</c>.</param>
    /// <param name="schema">The schema of the tables. By default, that of the model.</param>
    public static ModelBuilder AddOutbox(this ModelBuilder model, string? schema = null)
    {
        ArgumentNullException.ThrowIfNull(model);

        // Property bags, so that neither a compiled model nor a proxy needs a class of ours.
        model.SharedTypeEntity<Dictionary<string, object>>(OutboxEntity, outbox =>
        {
            outbox.ToTable("phased_outbox", schema);
            outbox.Column<long>("seq").ValueGeneratedOnAdd();
            outbox.Column<Guid>("id");
            outbox.Column<Guid>("event_id");
            outbox.Column<long>("first_due_at");
            outbox.Column<long?>("due_at");
            outbox.Column<long?>("lease");
            outbox.Column<long?>("order_key");
            outbox.Column<long?>("failed_at");
            outbox.Column<int>("attempts");
            outbox.Column<int>("size");
            outbox.Column<short>("format");
            outbox.Column<short>("state");
            outbox.Column<short?>("waits");
            outbox.Text("observer").HasMaxLength(ObserverNames.MaxLength).IsRequired();
            outbox.Text("event_name").IsRequired();
            outbox.Text("payload").IsRequired();
            outbox.Text("headers");
            outbox.Text("error");

            outbox.HasKey("seq").HasName("pk_phased_outbox");
            outbox.HasIndex("id").HasDatabaseName("ix_phased_outbox_id").IsUnique();
            outbox.HasIndex("observer", "format", "due_at", "seq").HasDatabaseName("ix_phased_outbox_due").HasFilter("due_at IS NOT NULL");
            outbox.HasIndex("order_key", "observer", "waits", "seq").HasDatabaseName("ix_phased_outbox_key").HasFilter("order_key IS NOT NULL");
            outbox.HasIndex("state", "id").HasDatabaseName("ix_phased_outbox_dead").HasFilter($"state = {(int)RowState.Dead}");
        });
        return model.SharedTypeEntity<Dictionary<string, object>>(InboxEntity, inbox =>
        {
            inbox.ToTable("phased_inbox", schema);
            inbox.Column<Guid>("id").ValueGeneratedNever();
            inbox.Column<long>("expires_at");
            inbox.HasKey("id").HasName("pk_phased_inbox");
            inbox.HasIndex("expires_at").HasDatabaseName("ix_phased_inbox_expiry");
        });
    }

    /// <summary>Takes back what <c>ConfigureConventions</c> said of all properties of a type, since the stored format is fixed.</summary>
    private static PropertyBuilder<T> Column<T>(this EntityTypeBuilder entity, string name)
    {
        var column = entity.IndexerProperty<T>(name).HasColumnName(name).HasColumnType(null);
        column.HasColumnOrder(column.Metadata.GetColumnOrder() ?? entity.Metadata.GetProperties().Count());
        column.Metadata.SetValueConverter((ValueConverter?)null);
        column.Metadata.SetValueConverter((Type?)null);
        column.Metadata.SetProviderClrType(null);
        column.Metadata.SetMaxLength(null);
        return column;
    }

    private static PropertyBuilder<string> Text(this EntityTypeBuilder entity, string name)
    {
        var column = entity.Column<string>(name);
        column.Metadata.SetIsUnicode(null);
        column.Metadata.SetIsFixedLength(null);
        return column;
    }
}
