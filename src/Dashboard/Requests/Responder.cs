using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using Phased.Health;

namespace Phased.Dashboard;

/// <summary>Lets a handler make a page, and writes that in the frame that all pages share.</summary>
internal sealed class Responder(
    Statistics statistics,
    QueueStalls stalls,
    Names names,
    OutboxReader reader,
    BrokerReader brokers,
    Runs runs,
    IOptions<DashboardOptions> options,
    IHostEnvironment environment,
    OutboxDirectory? directory = null,
    TimeProvider? time = null)
{
    private const string Policy =
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; form-action 'self'; " +
        "base-uri 'none'; frame-ancestors 'none'";

    public async Task RespondAsync(HttpContext context, Links links, Func<Visit, Task<Page>> handle)
    {
        statistics.Refresh();
        var now = (time ?? TimeProvider.System).GetUtcNow();
        var view = new View(links, names, options.Value, reader.HasOutbox ? directory : null, brokers.All, now);
        var visit = new Visit(context, view, reader, brokers);
        var page = await MakeAsync(visit, handle);

        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-cache, no-store";
        if (page.Location is not null)
        {
            context.Response.StatusCode = page.Status;
            headers.Location = page.Location;
            return;
        }

        var (outbox, states) = await visit.GlanceAsync();
        var summary = new Summary(view, statistics, stalls, outbox, states, runs.Unfinished);
        var html = Layout.Render(page, view, summary.Render(), environment.ApplicationName);
        await Results.Text(html.ToString(), "text/html; charset=utf-8", statusCode: page.Status).ExecuteAsync(context);
    }

    private static async Task<Page> MakeAsync(Visit visit, Func<Visit, Task<Page>> handle)
    {
        try
        {
            return await handle(visit);
        }
        catch (RefusalException refusal)
        {
            return refusal.Page;
        }
        catch (InvalidFilterException invalid)
        {
            return RefusalException.BadAddress(invalid.Message).Page;
        }
    }
}
