using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>The <see cref="IOutbox"/> of all sources, or of one context.</summary>
internal sealed class ContextOutboxes(OutboxAdmin admin, OutboxAdmin? only = null) : IOutbox
{
    private readonly OutboxAdmin _covered = only ?? admin;

    public Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) => _covered.GetStatusAsync(cancellationToken);

    public IAsyncEnumerable<DeadLetter> ListDeadAsync(CancellationToken cancellationToken = default) => _covered.ListDeadAsync(cancellationToken);

    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) => _covered.RetryAsync(id, cancellationToken);

    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) => _covered.DiscardAsync(id, cancellationToken);

    public IOutbox For<TContext>()
        where TContext : DbContext
    {
        var name = TypeNames.Of(typeof(TContext));
        return new ContextOutboxes(admin, admin.For(typeof(TContext)) ?? throw new InvalidOperationException(
            $"{name} has no outbox. Call AddPersistence<{name}>(), and model.AddOutbox() in its OnModelCreating."));
    }
}
