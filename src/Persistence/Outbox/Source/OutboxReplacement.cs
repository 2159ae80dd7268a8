namespace Phased;

/// <summary>Passes calls on to whichever <see cref="IOutbox"/> the application has registered.</summary>
internal sealed class OutboxReplacement(IOutbox? outbox = null) : IOutboxReplacement
{
    public bool Exists => outbox is not (null or ContextOutboxes);

    public Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken) => outbox!.GetStatusAsync(cancellationToken);

    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken) => outbox!.RetryAsync(id, cancellationToken);

    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken) => outbox!.DiscardAsync(id, cancellationToken);
}
