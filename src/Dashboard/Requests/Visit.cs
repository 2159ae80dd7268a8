using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>One request to the dashboard.</summary>
internal sealed class Visit(HttpContext context, View view, OutboxReader reader, BrokerReader brokers)
{
    // A healthy, small outbox answers within a glance. Only a page about the outbox waits longer for its figures.
    private static readonly TimeSpan Glance = TimeSpan.FromMilliseconds(750);

    private Task<OutboxState?>? _outbox;
    private Task<BrokerState[]>? _brokers;

    public static TimeSpan Patience { get; } = TimeSpan.FromSeconds(3);

    public HttpContext Context => context;

    public View View => view;

    public Links Links => view.Links;

    public CancellationToken Aborted => context.RequestAborted;

    public Parameters Parameters { get; } = new(context.Request.Query, view);

    public string User => context.User.Identity?.Name ?? "an unnamed user";

    /// <summary>The id in the route, of a dead letter, a delivery or a run. An enclosing group is unlikely to use its names.</summary>
    public Guid Id => Guid.Parse((string)(context.Request.RouteValues["phasedId"] ?? context.Request.RouteValues["letter"])!);

    /// <summary>The outbox's figures. The summary and the page share one reading, so they agree.</summary>
    public Task<OutboxState?> GlanceAtOutboxAsync() => _outbox ??= reader.ReadStateAsync(view.Now, Glance, Aborted);

    /// <summary>Starts to read the outbox's figures beside the page's own query, with more patience than a glance has.</summary>
    public void StartReadingOutbox() => _outbox ??= reader.ReadStateAsync(view.Now, Patience, Aborted);

    /// <summary>Reads the oldest dead letters too, and waits for each broker as long as it may take.</summary>
    public Task<BrokerState[]> ReadBrokersAsync() => _brokers ??= Task.WhenAll(
        view.Brokers.Select(async broker => BrokerState.Of(broker, await BrokerQueries.ListAsync(broker, BrokerReader.Patience, Aborted))));

    /// <summary>Waits for the outbox and the brokers side by side. The summary and the page share both readings.</summary>
    public async Task<(OutboxState? Outbox, BrokerState[] Brokers)> GlanceAsync()
    {
        var (outbox, states) = (GlanceAtOutboxAsync(), _brokers ??= brokers.ReadStatesAsync(Glance, Aborted));
        return (await outbox, await states);
    }

    public void RequireOutbox()
    {
        if (!view.HasOutbox)
        {
            Html advice = $"""
                Deliveries and dead letters come from durable observers. Those need <code>AddOutbox</code>, or with EF Core
                <code>AddPersistence</code> and <code>model.AddOutbox()</code>.
                """;
            throw new RefusalException(Page.Message("No outbox", advice, StatusCodes.Status404NotFound));
        }
    }
}
