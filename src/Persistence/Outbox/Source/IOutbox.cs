using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Shows and mends the outboxes of all registered contexts, and of all tenants. It is a singleton service.</summary>
public interface IOutbox
{
    /// <summary>Counts the rows. Outboxes that cannot be reached are named in <see cref="OutboxStatus.Unreachable"/>; if none can, it throws.</summary>
    /// <param name="cancellationToken">Cancels the queries.</param>
    Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default);

    /// <summary>
    /// Lists the dead letters, oldest event first. They are read in pages, and may be retried or discarded meanwhile. If an outbox
    /// cannot be reached, it throws after it has listed the others.
    /// </summary>
    /// <param name="cancellationToken">Cancels the queries.</param>
    IAsyncEnumerable<DeadLetter> ListDeadAsync(CancellationToken cancellationToken = default);

    /// <summary>Makes a dead letter due at once, with a fresh count of attempts.</summary>
    /// <param name="id">The <see cref="DeadLetter.Id"/>.</param>
    /// <param name="cancellationToken">Cancels the statement.</param>
    /// <returns>False if there is no such dead letter.</returns>
    Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default);

    /// <summary>Deletes a dead letter. The events that waited behind it go on.</summary>
    /// <param name="id">The <see cref="DeadLetter.Id"/>.</param>
    /// <param name="cancellationToken">Cancels the statement.</param>
    /// <returns>False if there is no such dead letter.</returns>
    Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default);

    /// <summary>Returns the outbox of one context.</summary>
    /// <typeparam name="TContext">A registered context whose model has an outbox.</typeparam>
    /// <exception cref="InvalidOperationException">It is not such a context.</exception>
    IOutbox For<TContext>()
        where TContext : DbContext;
}
