namespace Phased.Extensibility;

/// <summary>
/// Reads what a dashboard shows. It is a singleton service. No method throws for a database that fails, or that takes longer for a
/// statement than the patience that it is given: the <see cref="Reading{T}"/> names it.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed class DeliveryBrowser
{
    private const int UsualPageSize = 25;

    private readonly Searches _searches;
    private readonly OutboxDirectory _directory;

    internal DeliveryBrowser(Searches searches, OutboxDirectory directory) => (_searches, _directory) = (searches, directory);

    /// <summary>Reads as many deliveries as the query's limit. It begins no further statement when the patience is over.</summary>
    public async Task<Reading<DeliveryPage>> ReadPageAsync(
        DeliveryQuery query, TimeSpan patience, CancellationToken cancellationToken = default)
    {
        var endsAt = patience == Timeout.InfiniteTimeSpan ? Moment.Never : Moment.In(patience);
        var size = Math.Clamp(query.Limit ?? UsualPageSize, 1, int.MaxValue - 1);
        var search = await BeginAsync(query with { Limit = size + 1 }, patience, cancellationToken).ConfigureAwait(false);
        var found = new List<Found>();
        Guid? next = null;
        var isCutShort = false;
        await foreach (var step in search.StepsAsync(Detail.Whole, cancellationToken).ConfigureAwait(false))
        {
            if (step.Found is { } match && found.Count < size)
            {
                found.Add(match);
            }
            else if (step.Found is not null || Moment.Now > endsAt)
            {
                (next, isCutShort) = found.Count == size ? (found[^1].Delivery.Id, false) : (step.Position, true);
                break;
            }
        }

        var items = await DescribeAsync(found, search, cancellationToken).ConfigureAwait(false);
        return new(new(items, next, isCutShort), search.Visits.Unreachable);
    }

    /// <summary>Reads the deliveries that match, and those of all events that theirs have caused, in the order of their ids.</summary>
    /// <param name="start">Usually a subject.</param>
    /// <param name="most">If there are more, one more than this is returned.</param>
    /// <param name="patience">How long each statement may take.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<Reading<IReadOnlyList<DeliveryDetails>>> ReadStoryAsync(
        DeliveryQuery start, int most, TimeSpan patience, CancellationToken cancellationToken = default)
    {
        var search = await BeginAsync(start with { Limit = most + 1 }, patience, cancellationToken).ConfigureAwait(false);
        var story = await search.MatchesAsync(Detail.Whole, cancellationToken).ToListAsync(cancellationToken).ConfigureAwait(false);
        var (told, followed) = (story.Select(static found => found.Delivery.Id).ToHashSet(), new HashSet<Guid>());
        var all = await BeginAsync(new DeliveryQuery(), patience, cancellationToken).ConfigureAwait(false);
        all.Visits.Inherit(search.Visits);
        for (var index = 0; index < story.Count && story.Count <= most; index++)
        {
            var (database, _, cause) = story[index];
            if (followed.Add(cause.EventId))
            {
                var effects = new DeliveryQuery { CausedBy = cause.EventId, Limit = most + 1 };
                var caused = all.Again(_searches.Read(effects), all.Tenants.Of(database, cause))
                    .MatchesAsync(Detail.Whole, cancellationToken);
                story.AddRange(
                    await caused.Where(found => told.Add(found.Delivery.Id)).ToListAsync(cancellationToken).ConfigureAwait(false));
            }
        }

        var inOrder = story.Take(most + 1).OrderBy(static found => found.Delivery.Id).ToList();
        var items = await DescribeAsync(inOrder, all, cancellationToken).ConfigureAwait(false);
        return new(items, all.Visits.Unreachable);
    }

    /// <summary>Counts each observer's rows. That reads the whole table of each outbox.</summary>
    public async Task<Reading<OutboxOverview>> ReadOverviewAsync(TimeSpan patience, CancellationToken cancellationToken = default)
    {
        var search = await BeginAsync(new DeliveryQuery(), patience, cancellationToken).ConfigureAwait(false);
        ValueTask<OutboxOverview> Read(OutboxDatabase database, IOutboxStore store, Execution execution) =>
            store.ReadOverviewAsync(search.StartedIn(database), execution);

        var overviews = await search.AskEachAsync(Read, cancellationToken).ConfigureAwait(false);
        return new(Overviews.Sum(overviews.Values, _directory), search.Visits.Unreachable);
    }

    /// <summary>Counts the dead letters that match by observer and cause, the largest group first. That reads them all.</summary>
    public async Task<Reading<IReadOnlyList<DeadLetterGroup>>> GroupDeadAsync(
        DeliveryQuery query, TimeSpan patience, CancellationToken cancellationToken = default)
    {
        var search = await BeginAsync(query with { State = DeliveryState.Dead }, patience, cancellationToken).ConfigureAwait(false);
        var groups = new DeadLetterGroups();
        await foreach (var found in search.MatchesAsync(Detail.Brief, cancellationToken).ConfigureAwait(false))
        {
            groups.Add(_directory.CurrentNameOf(found.Delivery.Observer), found.Delivery);
        }

        return new(groups.ToList(), search.Visits.Unreachable);
    }

    /// <summary>Reads the states of any number of deliveries. One that has left an outbox with no journal is missing.</summary>
    /// <param name="ids">The ids.</param>
    /// <param name="databases">Each <see cref="DeliveryDetails.Database"/> that they are in. With null, all are asked.</param>
    /// <param name="patience">How long each statement may take.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<Reading<IReadOnlyDictionary<Guid, DeliveryState>>> ReadStatesAsync(
        IReadOnlyCollection<Guid> ids,
        IReadOnlyCollection<string>? databases,
        TimeSpan patience,
        CancellationToken cancellationToken = default)
    {
        var all = await BeginAsync(new DeliveryQuery(), patience, cancellationToken).ConfigureAwait(false);
        if (databases is not null)
        {
            all.NarrowTo(databases);
        }

        var states = new Dictionary<Guid, DeliveryState>();
        foreach (var some in ids.Chunk(IOutboxStore.BatchSize - 1))
        {
            var search = all.Again(_searches.Read(new DeliveryQuery { Ids = some }), tenant: null);
            await foreach (var found in search.MatchesAsync(Detail.Brief, cancellationToken).ConfigureAwait(false))
            {
                states[found.Delivery.Id] = found.Delivery.State;
            }
        }

        return new(states, all.Visits.Unreachable);
    }

    private static async ValueTask<List<DeliveryDetails>> DescribeAsync(
        List<Found> found, Search search, CancellationToken cancellationToken)
    {
        static (OutboxDatabase Database, long Key, string Observer)? KeyOf(Found one) =>
            one.Stored is { State: < DeliveryState.Delivered, Row.OrderKey: { } key } ? (one.Database, key, one.Delivery.Observer) : null;

        var heads = new Dictionary<(OutboxDatabase, long, string), KeyHead?>();
        foreach (var (database, key, observer) in found.Select(KeyOf).OfType<(OutboxDatabase, long, string)>().Distinct())
        {
            heads[(database, key, observer)] = await search.Visits
                .TryAsync(database, (store, execution) => store.ReadHeadAsync(key, observer, execution), cancellationToken)
                .ConfigureAwait(false);
        }

        return found.ConvertAll(one => Describe(one, KeyOf(one) is { } key ? heads[key] : null, search.Tenants));
    }

    private static DeliveryDetails Describe(Found found, KeyHead? head, TenantNames tenants)
    {
        var (database, stored, delivery) = found;
        return new(delivery, database.Source.Name, tenants.Of(database, delivery))
        {
            Database = database.Key,
            Cause = Causes.Of(delivery.Error),
            SlowSince = stored.SlowSince,
            WaitsFor = delivery.State == DeliveryState.Blocked && head?.Id != delivery.Id ? head?.Id : null,
            HoldsUp = head?.Id == delivery.Id ? head.Followers : 0,
        };
    }

    private ValueTask<Search> BeginAsync(DeliveryQuery query, TimeSpan patience, CancellationToken cancellationToken) =>
        _searches.BeginAsync(_searches.Read(query), patience, cancellationToken);
}
