using System.Security.Cryptography;

namespace Phased.Outbox;

/// <summary>What all the connections of this instance to one outbox share.</summary>
internal sealed class SqlOutbox(OutboxLayout layout, OutboxOptions options, int? commandTimeout)
{
    /// <summary>This instance's mark in the <c>lease</c> column.</summary>
    private readonly long _owner = BitConverter.ToInt64(RandomNumberGenerator.GetBytes(sizeof(long)));
    private LeaseTerms? _lease;

    public OutboxLayout Layout => layout;

    public OutboxOptions Options => options;

    public int? CommandTimeout => commandTimeout;

    public Padding OutboxPadding { get; } = new(layout.Tables.OutboxTable);

    public Padding InboxPadding { get; } = new(layout.Tables.InboxTable);

    public Padding? JournalPadding { get; } = layout.Tables.Journal is { } journal ? new(journal.OutboxTable) : null;

    public IndexHints Indexes { get; } = new(layout);

    public DatabaseClock Clock { get; } = new();

    public LeaseTerms Lease => layout.Dialect.Now is { } now
        ? _lease ??= new(now, _owner, options.EffectiveLease)
        : new(Clock.Now, _owner, options.EffectiveLease);
}
