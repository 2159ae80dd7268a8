using System.Diagnostics;
using Microsoft.Extensions.Options;

namespace Phased.Dashboard;

/// <summary>Reads the deliveries that one page shows. It is only for an application that has an outbox.</summary>
internal sealed class DeliveryFinder(Names names, IOptions<DashboardOptions> options, DeliveryBrowser? browser = null)
{
    public const int LongestStory = 500;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan Limit = TimeSpan.FromSeconds(12);

    /// <summary>Reads a page. A search that does not say where to look is tried in each meaning, until one finds something or time is up.</summary>
    public async Task<Listing> ListAsync(DeliveryFilter filter, Position position, int size, CancellationToken aborted)
    {
        var started = Stopwatch.GetTimestamp();
        var untried = new Queue<DeliveryFilter>(MeaningsOf(filter));
        var unfinished = new List<Lead>();
        while (true)
        {
            var listing = await ReadAsync(untried.Dequeue(), position, size, aborted);
            if (listing is { IsCutShort: true, Onward: { } onward })
            {
                unfinished.Add(new(listing.Filter, onward));
            }

            if (listing.Items.Count > 0 || (untried.Count > 0 && await IsOfKnownSubjectAsync(listing, aborted)))
            {
                return listing with { Leads = unfinished };
            }

            // A database that is silent would be waited for again in each meaning.
            var isLate = Stopwatch.GetElapsedTime(started) >= (listing.Unavailable.Count > 0 ? Patience : 2 * Patience);
            if (untried.Count == 0 || isLate)
            {
                return listing with { Leads = [.. unfinished, .. untried.Select(meaning => new Lead(meaning, position))] };
            }
        }
    }

    public async Task<Reading<DeliveryDetails?>> FindAsync(Guid id, CancellationToken aborted)
    {
        var (page, unavailable) = await ReadPageAsync(new() { Id = id, Limit = 1 }, aborted);
        return new(page.Items is [var found, ..] ? found : null, unavailable);
    }

    public async Task<Reading<Story>> ReadStoryAsync(DeliveryQuery start, CancellationToken aborted)
    {
        var (deliveries, unavailable) =
            await TimeLimit.ReadAsync(Limit, [], token => browser!.ReadStoryAsync(start, LongestStory, Patience, token), aborted);
        return new(Story.Of(deliveries.Take(LongestStory)) with { IsCut = deliveries.Count > LongestStory }, unavailable);
    }

    /// <summary>If order 77 has no dead letters, those of order 177 must not be offered for discarding in their place.</summary>
    private async Task<bool> IsOfKnownSubjectAsync(Listing empty, CancellationToken aborted) =>
        empty is { Filter: { In: SearchIn.Subject, Search: var subject }, Unavailable: [], IsCutShort: false }
        && empty.Filter with { Search = null, In = SearchIn.Anything, Tenant = null } != DeliveryFilter.None
        && (await ReadPageAsync(new() { Subject = subject, Tenant = empty.Filter.Tenant, Limit = 1 }, aborted)).Value.Items.Count > 0;

    private async Task<Listing> ReadAsync(DeliveryFilter filter, Position position, int size, CancellationToken aborted)
    {
        var query = filter.ToQuery() with
        {
            Limit = size,
            After = position.Before ?? position.After,
            NewestFirst = position.Before is null ? position.NewestFirst : !position.NewestFirst,
        };
        return new(filter, position, await ReadPageAsync(query, aborted));
    }

    private Task<Reading<DeliveryPage>> ReadPageAsync(DeliveryQuery query, CancellationToken aborted) =>
        TimeLimit.ReadAsync(Limit, new([], null, IsCutShort: false), token => browser!.ReadPageAsync(query, Patience, token), aborted);

    /// <summary>The exact meanings come first: they use indexes, and "42" is also a part of "142".</summary>
    private IEnumerable<DeliveryFilter> MeaningsOf(DeliveryFilter filter)
    {
        if (filter is not { Search: { } search, In: SearchIn.Anything })
        {
            yield return filter;
            yield break;
        }

        yield return filter with { In = SearchIn.Subject };
        if (Guid.TryParse(search, out _))
        {
            // An event's first delivery has the event's id, and would hide the others.
            yield return filter with { In = SearchIn.EventId };
            yield return filter with { In = SearchIn.Id };
        }

        if (filter.Observer is null && names.DurableObservers.Where(observer => names.Of(observer).Is(search)).ToList() is [var named])
        {
            yield return filter with { Search = null, Observer = names.StoredNameOf(named) };
        }

        if (filter.Event is null && names.DurableEvents.Where(type => names.Of(type).Is(search)).ToList() is [var type])
        {
            yield return filter with { Search = null, Event = StoredNames.Of(type) };
        }

        if (!options.Value.HidePayloads)
        {
            yield return filter with { In = SearchIn.Payload };
        }
    }
}
