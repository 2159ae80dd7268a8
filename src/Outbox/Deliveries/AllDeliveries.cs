using System.Runtime.CompilerServices;

namespace Phased.Outbox;

/// <summary>The deliveries of all outboxes.</summary>
internal sealed class AllDeliveries(Searches searches, DeliveryActions actions) : IDeliveries
{
    public IAsyncEnumerable<Delivery> FindAsync(DeliveryQuery query, CancellationToken cancellationToken = default) =>
        ListAsync(searches.Read(query), cancellationToken);

    public async Task<long> CountAsync(DeliveryQuery query, CancellationToken cancellationToken = default)
    {
        var search = await BeginAsync(searches.Read(query), cancellationToken).ConfigureAwait(false);
        return search.Conclude((await search.CountEachAsync(cancellationToken).ConfigureAwait(false)).Values.Sum());
    }

    public Task<long> RetryAsync(DeliveryQuery query, CancellationToken cancellationToken = default) =>
        actions.RunAsync(DeliveryAction.Retry, query, onBatch: null, cancellationToken);

    public Task<long> DiscardAsync(DeliveryQuery query, CancellationToken cancellationToken = default) =>
        actions.RunAsync(DeliveryAction.Discard, query, onBatch: null, cancellationToken);

    public Task<long> ReplayAsync(DeliveryQuery query, CancellationToken cancellationToken = default) =>
        actions.RunAsync(DeliveryAction.Replay, query, onBatch: null, cancellationToken);

    private async IAsyncEnumerable<Delivery> ListAsync(Criteria criteria, [EnumeratorCancellation] CancellationToken cancellationToken)
    {
        var search = await BeginAsync(criteria, cancellationToken).ConfigureAwait(false);
        var count = 0L;
        await foreach (var found in search.MatchesAsync(Detail.Whole, cancellationToken).ConfigureAwait(false))
        {
            count++;
            yield return found.Delivery;
        }

        search.Conclude(count);
    }

    private ValueTask<Search> BeginAsync(Criteria criteria, CancellationToken cancellationToken) =>
        searches.BeginAsync(criteria, Timeout.InfiniteTimeSpan, cancellationToken);
}
