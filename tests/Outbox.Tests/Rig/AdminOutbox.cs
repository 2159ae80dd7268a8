namespace Phased.Outbox.Tests;

/// <summary>Lets the contracts use the <see cref="OutboxAdmin"/> of an application without EF Core as they use <see cref="IOutbox"/>.</summary>
public sealed class AdminOutbox(OutboxAdmin admin) : IOutbox
{
    public Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) => admin.GetStatusAsync(cancellationToken);

    public IAsyncEnumerable<DeadLetter> ListDeadAsync(CancellationToken cancellationToken = default) => admin.ListDeadAsync(cancellationToken);

    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) => admin.RetryAsync(id, cancellationToken);

    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) => admin.DiscardAsync(id, cancellationToken);

    IOutbox IOutbox.For<TContext>() => throw new NotSupportedException();
}
