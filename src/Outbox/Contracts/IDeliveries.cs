namespace Phased.Outbox;

/// <summary>
/// Finds and mends the deliveries of durable observers, in every outbox and for every tenant. It is a singleton service. If a database
/// cannot be used, each method serves the others, and then throws an <see cref="OutboxUnavailableException"/>.
/// </summary>
public interface IDeliveries
{
    /// <summary>Lists the deliveries that match, oldest event first. They are read in pages, and may be changed meanwhile.</summary>
    /// <param name="query">What they must match.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    IAsyncEnumerable<Delivery> FindAsync(DeliveryQuery query, CancellationToken cancellationToken = default);

    /// <summary>Counts the deliveries that <see cref="FindAsync"/> would list.</summary>
    /// <param name="query">What they must match.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    Task<long> CountAsync(DeliveryQuery query, CancellationToken cancellationToken = default);

    /// <summary>
    /// Makes the dead letters that match due at once, with a fresh count of attempts. If the query's state is
    /// <see cref="DeliveryState.Retrying"/> or <see cref="DeliveryState.Scheduled"/>, it ends the wait of those instead.
    /// No other state matches.
    /// </summary>
    /// <param name="query">What they must match when the call begins.</param>
    /// <param name="cancellationToken">Stops after the batch in progress.</param>
    /// <returns>How many it has made due.</returns>
    Task<long> RetryAsync(DeliveryQuery query, CancellationToken cancellationToken = default);

    /// <summary>Removes the deliveries that <see cref="RetryAsync"/> would make due. Those that waited behind them go on.</summary>
    /// <param name="query">What they must match when the call begins.</param>
    /// <param name="cancellationToken">Stops after the batch in progress.</param>
    /// <returns>How many it has removed.</returns>
    /// <exception cref="ArgumentException">The query is empty. To discard all dead letters, set its state.</exception>
    Task<long> DiscardAsync(DeliveryQuery query, CancellationToken cancellationToken = default);

    /// <summary>
    /// Delivers again what the journal has as delivered, once for each event and observer. Each replay is a new delivery with the
    /// same <see cref="Delivery.EventId"/>, so the effect of a transactional observer happens again too, at each call.
    /// </summary>
    /// <param name="query">What they must match when the call begins.</param>
    /// <param name="cancellationToken">Stops after the batch in progress.</param>
    /// <returns>How many deliveries it has added.</returns>
    /// <exception cref="ArgumentException">The query has neither an observer nor an id.</exception>
    Task<long> ReplayAsync(DeliveryQuery query, CancellationToken cancellationToken = default);
}
