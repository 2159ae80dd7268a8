using System.Runtime.CompilerServices;

namespace Phased.Outbox;

/// <summary>A delivery where it was found.</summary>
internal sealed record Found(OutboxDatabase Database, StoredDelivery Stored, Delivery Delivery);

/// <summary>How far a search has come.</summary>
/// <param name="Position">Every match up to this id has been yielded.</param>
/// <param name="Found">The match with that id. Null at the end of a page, so that a long search can be watched.</param>
internal readonly record struct SearchStep(Guid Position, Found? Found);

/// <summary>What a search reads of each delivery.</summary>
internal enum Detail
{
    /// <summary>All of it.</summary>
    Whole,

    /// <summary>Enough to count or change it.</summary>
    Brief,
}

/// <summary>One run of a query through all its databases. It holds a page of each, and no connection between two pages.</summary>
internal sealed class Search(Criteria criteria, OutboxVisits visits, TenantNames tenants, OutboxWorkers workers, RowFormats formats)
{
    private const int SmallestWindow = 128;
    private const int LargestWindow = 16_384;

    private Dictionary<OutboxDatabase, OutboxMark>? _marks;

    public OutboxVisits Visits => visits;

    public TenantNames Tenants => tenants;

    private DeliveryQuery Query => criteria.Query;

    private List<OutboxDatabase> Databases { get => criteria.MatchesNothing ? [] : field ??= visits.Databases; set; }

    /// <summary>An id is in one database, so those that are slow or away need not be waited for once it is found.</summary>
    public async ValueTask NarrowToHolderAsync(CancellationToken cancellationToken)
    {
        if (criteria.Filter.Ids?.ToList() is not [var id] || (Databases.Count < 2 && visits.FirstFailure is null))
        {
            return;
        }

        async ValueTask<object?> HoldsAsync(IOutboxStore store, Execution execution) =>
            await store.CountDeliveriesAsync(new RowFilter { Ids = [id] }, execution).ConfigureAwait(false) > 0 ? store : null;

        var holder = await visits.TryFindAsync(HoldsAsync, cancellationToken).ConfigureAwait(false);
        Databases = holder is var (database, _) ? [database] : [];
        visits = holder is null ? visits : visits.Only(Databases);
    }

    /// <summary>Keeps it to the databases with some keys. What is wrong with the others is then none of its business.</summary>
    public void NarrowTo(IReadOnlyCollection<string> keys)
    {
        var wanted = keys.ToHashSet();
        var known = visits.Databases.FindAll(database => wanted.Contains(database.Key));
        (Databases, visits) = (known, visits.Only(known));
        if (known.Count < wanted.Count)
        {
            visits.Fail("an outbox", new InvalidOperationException("This instance does not know it, or knows it by another address."));
        }
    }

    /// <summary>Begins another search among the same databases, or those of a listed tenant. Their failures are shared.</summary>
    public Search Again(Criteria other, string? tenant) => new(other, visits, tenants, workers, formats)
    {
        Databases = tenant is not null && tenants.DatabasesOf(tenant) is { } own ? Databases.FindAll(own.Contains) : Databases,
    };

    /// <summary>From now on it passes over what is written, fails or finishes later.</summary>
    public async ValueTask FreezeAsync(CancellationToken cancellationToken)
    {
        _marks ??= await AskEachAsync((_, store, execution) => store.ReadMarkAsync(execution), cancellationToken).ConfigureAwait(false);
        Databases = Databases.FindAll(_marks.ContainsKey);
    }

    /// <summary>Does the same as of an earlier count, and passes over the databases which that did not cover.</summary>
    public void FreezeAt(Dictionary<string, OutboxMark> marks)
    {
        NarrowTo(marks.Keys);
        _marks = Databases.ToDictionary(static database => database, database => marks[database.Key]);
    }

    /// <summary>The moment at which a frozen search sees a database.</summary>
    public OutboxMark MarkOf(OutboxDatabase database) => _marks![database];

    /// <summary>A database that has failed on the way may have a part of its count.</summary>
    public async ValueTask<Dictionary<OutboxDatabase, long>> CountEachAsync(CancellationToken cancellationToken)
    {
        if (criteria.IsExact && Query.Limit is null)
        {
            ValueTask<long> Count(OutboxDatabase database, IOutboxStore store, Execution execution) =>
                store.CountDeliveriesAsync(FilterOf(database), execution);

            return await AskEachAsync(Count, cancellationToken).ConfigureAwait(false);
        }

        var counts = new Dictionary<OutboxDatabase, long>();
        await foreach (var found in MatchesAsync(Detail.Brief, cancellationToken).ConfigureAwait(false))
        {
            counts[found.Database] = counts.GetValueOrDefault(found.Database) + 1;
        }

        return counts;
    }

    public IAsyncEnumerable<Found> MatchesAsync(Detail detail, CancellationToken cancellationToken) =>
        StepsAsync(detail, cancellationToken).Select(static step => step.Found).OfType<Found>().Take(Query.Limit ?? int.MaxValue);

    /// <summary>Merges the databases by id. It does not end at the query's limit.</summary>
    public async IAsyncEnumerable<SearchStep> StepsAsync(Detail detail, [EnumeratorCancellation] CancellationToken cancellationToken)
    {
        var page = FirstPage(detail);
        var scans = Databases.ToDictionary(
            static database => database, database => ScanAsync(database, page, cancellationToken).GetAsyncEnumerator(cancellationToken));
        var ahead = new PriorityQueue<IAsyncEnumerator<SearchStep>, Guid>(Comparer<Guid>.Create(page.Compare));
        async Task<IAsyncEnumerator<SearchStep>?> StartAsync(OutboxDatabase database) =>
            await scans[database].MoveNextAsync().ConfigureAwait(false) ? scans[database] : null;

        var started = await OutboxVisits.AskEachAsync(Databases, StartAsync, cancellationToken).ConfigureAwait(false);
        started.ForEach(scan => ahead.Enqueue(scan, scan.Current.Position));
        while (ahead.TryDequeue(out var scan, out _))
        {
            yield return scan.Current;
            if (await scan.MoveNextAsync().ConfigureAwait(false))
            {
                ahead.Enqueue(scan, scan.Current.Position);
            }
        }
    }

    /// <summary>Leaves out the databases that fail.</summary>
    public async ValueTask<Dictionary<OutboxDatabase, T>> AskEachAsync<T>(
        Func<OutboxDatabase, IOutboxStore, Execution, ValueTask<T>> ask, CancellationToken cancellationToken)
    {
        Task<Tuple<OutboxDatabase, T>?> AskAsync(OutboxDatabase database) => visits.TryAsync<Tuple<OutboxDatabase, T>>(
            database,
            async (store, execution) => new(database, await ask(database, store, execution).ConfigureAwait(false)),
            cancellationToken);

        var answers = await OutboxVisits.AskEachAsync(Databases, AskAsync, cancellationToken).ConfigureAwait(false);
        return answers.ToDictionary(static answer => answer.Item1, static answer => answer.Item2);
    }

    /// <summary>Too many to name in a statement are a large batch, and then all of this instance's rows count as running.</summary>
    public IReadOnlyCollection<Guid>? StartedIn(OutboxDatabase database) =>
        workers.Find(database)?.Started.Take(SqlSession.LongestList).ToList() is { Count: < SqlSession.LongestList } started
            ? started
            : null;

    /// <exception cref="OutboxUnavailableException">Some database was left out.</exception>
    public long Conclude(long count) =>
        visits.FirstFailure is { } cause ? throw new OutboxUnavailableException(visits.Unreachable, count, cause) : count;

    private RowFilter FilterOf(OutboxDatabase database) => criteria.Filter with
    {
        StartedHere = StartedIn(database),
        AsOf = _marks?[database].Now,
        LastSeq = _marks?[database].LastSeq,
    };

    private PageRequest FirstPage(Detail detail)
    {
        var count = Math.Min(Query.Limit ?? int.MaxValue, IOutboxStore.BatchSize);
        return new(count, Window: Math.Max(4 * count, SmallestWindow))
        {
            NewestFirst = Query.NewestFirst,
            IsBrief = detail == Detail.Brief && !criteria.NeedsPayloads,
        };
    }

    /// <summary>Its pages grow, since a search that the first did not satisfy is likely to need many.</summary>
    private async IAsyncEnumerable<SearchStep> ScanAsync(
        OutboxDatabase database, PageRequest page, [EnumeratorCancellation] CancellationToken cancellationToken)
    {
        var position = page.NewestFirst ? criteria.Filter.Below : criteria.Filter.Above;
        var passed = new HashSet<Guid>();
        while (true)
        {
            var filter = page.NewestFirst ? FilterOf(database) with { Below = position } : FilterOf(database) with { Above = position };
            var read = await visits
                .TryAsync(database, (store, execution) => store.ReadDeliveriesAsync(filter, page, execution)!, cancellationToken)
                .ConfigureAwait(false);

            // Ids that were written by hand, in another spelling, can lead back to a page that has been read.
            if (read is null || (read.ReadTo is { } end && !passed.Add(end)))
            {
                yield break;
            }

            foreach (var stored in read.Rows)
            {
                var whole = await CompleteAsync(database, stored, page, cancellationToken).ConfigureAwait(false);
                if (whole is not null && Describe(database, whole) is var delivery && criteria.Accepts(database, delivery, tenants))
                {
                    yield return new(delivery.Id, new(database, whole, delivery));
                }
            }

            if (read.ReadTo is not { } readTo || visits.HasFailed(database))
            {
                yield break;
            }

            yield return new(readTo, Found: null);
            position = readTo;
            page = page with
            {
                Count = Math.Min(4 * page.Count, IOutboxStore.BatchSize),
                Window = Math.Min(4 * page.Window, LargestWindow),
            };
        }
    }

    /// <summary>Returns null if a large row is gone by now, or its database has failed.</summary>
    private async ValueTask<StoredDelivery?> CompleteAsync(
        OutboxDatabase database, StoredDelivery stored, PageRequest page, CancellationToken cancellationToken)
    {
        if (!stored.IsLarge || (page.IsBrief && Query.Tenant is null))
        {
            return stored;
        }

        var row = await visits.TryAsync(database, (store, execution) => store.ReadTextAsync(stored.Row, execution), cancellationToken)
            .ConfigureAwait(false);
        return row is null ? null : stored with { Row = row };
    }

    private Delivery Describe(OutboxDatabase database, StoredDelivery stored)
    {
        var row = stored.Row;
        var (causedBy, carried) = RowFormat.DescribeHeaders(row);
        var delivery = new Delivery
        {
            Id = row.Id,
            EventId = row.EventId,
            CausedBy = causedBy,
            State = stored.State,
            Observer = row.Observer,
            EventName = row.EventName,
            Subject = formats.For(database.Options).DescribeSubject(row),
            Payload = row.Payload ?? "",
            Attempts = row.Attempts,
            Error = stored.Error,
            FiredAt = RowIds.TimeOf(row.Id) ?? stored.FirstDueAt,
            DueAt = stored.DueAt,
            FailedAt = stored.FailedAt,
            FinishedAt = stored.FinishedAt,
        };
        return carried is null ? delivery : delivery with { Carried = carried };
    }
}
