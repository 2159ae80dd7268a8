using System.Globalization;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;

namespace Phased.Dashboard;

/// <summary>Reads a request, gathers what its page shows, and writes the page.</summary>
internal sealed class Handlers(
    EventMap map,
    Statistics statistics,
    OutboxReader outbox,
    IOptions<EventOptions> options,
    PhasedLog log,
    IAntiforgery antiforgery,
    IHostEnvironment environment,
    TimeProvider? time = null)
{
    private const string Policy =
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

    private readonly TimeProvider _time = time ?? TimeProvider.System;

    public async Task ShowEventsAsync(HttpContext context, Links links)
    {
        var search = SearchOf(context);
        var events = Slice.Of(map.Events(search), PageOf(context), EventsPage.Size);
        await WriteAsync(context, links, new EventsPage(links, statistics).Render(events, search), await outbox.ReadStateAsync(context.RequestAborted));
    }

    public async Task ShowObserversAsync(HttpContext context, Links links)
    {
        var search = SearchOf(context);
        var view = Enum.TryParse<ObserverView>(context.Request.Query["show"], ignoreCase: true, out var asked) && Enum.IsDefined(asked) ? asked : ObserverView.All;
        var observers = Slice.Of(map.Observers(search, view), PageOf(context), ObserversPage.Size);
        var page = new ObserversPage(links, statistics, options.Value.QueueCapacity, _time.GetUtcNow()).Render(observers, search, view);
        await WriteAsync(context, links, page, await outbox.ReadStateAsync(context.RequestAborted));
    }

    public Task ShowDeadLettersAsync(HttpContext context, Links links) => ShowOutboxAsync(context, links, async (page, letters) => page.RenderList(
        await outbox.ReadDeadAsync(new() { After = AfterOf(context), Limit = DeadLettersPage.Size + 1 }, context.RequestAborted),
        context.Request.Query["done"]));

    public Task ShowDeadLetterAsync(HttpContext context, Links links) => ShowOutboxAsync(context, links, async (page, letters) =>
        page.RenderOne((await outbox.ReadDeadAsync(new() { Id = LetterOf(context) }, context.RequestAborted)).FirstOrDefault()));

    public Task RetryAsync(HttpContext context, Links links) =>
        ChangeAsync(context, links, DeadLettersPage.Retried, outbox.RetryAsync);

    public Task DiscardAsync(HttpContext context, Links links) =>
        ChangeAsync(context, links, DeadLettersPage.Discarded, outbox.DiscardAsync);

    private static string SearchOf(HttpContext context) => context.Request.Query["q"].ToString().Trim();

    private static int PageOf(HttpContext context) => int.TryParse(context.Request.Query["page"], CultureInfo.InvariantCulture, out var page) ? page : 1;

    private static Guid? AfterOf(HttpContext context) => Guid.TryParse(context.Request.Query["after"], out var after) ? after : null;

    private static Guid LetterOf(HttpContext context) => Guid.Parse((string)context.Request.RouteValues["letter"]!);

    private async Task ShowOutboxAsync(HttpContext context, Links links, Func<DeadLettersPage, OutboxAdmin, Task<Page>> render)
    {
        var state = await outbox.ReadStateAsync(context.RequestAborted);
        var page = state switch
        {
            null => DeadLettersPage.NoOutbox,
            { Status: null } => DeadLettersPage.Unreadable,
            _ => await render(new DeadLettersPage(links, antiforgery.GetAndStoreTokens(context), AfterOf(context), _time.GetUtcNow()), outbox.Letters!),
        };
        await WriteAsync(context, links, page, state);
    }

    private async Task ChangeAsync(HttpContext context, Links links, string change, Func<Guid, CancellationToken, Task<bool>> apply)
    {
        // Checked here, since the application may not use the antiforgery middleware.
        try
        {
            await antiforgery.ValidateRequestAsync(context);
        }
        catch (AntiforgeryValidationException)
        {
            await WriteAsync(context, links, DeadLettersPage.BadToken(links), await outbox.ReadStateAsync(context.RequestAborted));
            return;
        }

        var id = LetterOf(context);
        var changed = outbox.Letters is not null && await apply(id, context.RequestAborted);
        if (changed)
        {
            log.DeadLetterChanged(id, change, context.User.Identity?.Name ?? "an unnamed user");
        }

        context.Response.StatusCode = StatusCodes.Status303SeeOther;
        context.Response.Headers.Location = links.DeadLetters(AfterOf(context), changed ? change : DeadLettersPage.Gone);
    }

    private Task WriteAsync(HttpContext context, Links links, Page page, OutboxState? state)
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-cache, no-store";
        var summary = new Summary(links, statistics, statistics.Queues, state, _time.GetUtcNow());
        var html = Layout.Render(page, links, summary, environment.ApplicationName);
        return Results.Text(html.ToString(), "text/html; charset=utf-8", statusCode: page.Status).ExecuteAsync(context);
    }
}
