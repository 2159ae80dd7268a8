using AngleSharp.Dom;
using AngleSharp.Html.Dom;
using AngleSharp.Html.Parser;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Hosting;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.Tests;

/// <summary>An application on a loopback port, with a client that keeps cookies.</summary>
public sealed class Site : IAsyncDisposable
{
    private readonly WebApplication _app;

    private Site(WebApplication app, LogCollector logs)
    {
        _app = app;
        Logs = logs;
        Client = new(new HttpClientHandler { UseProxy = false }) { BaseAddress = new(app.Urls.Single()) };
    }

    public HttpClient Client { get; }

    public LogCollector Logs { get; }

    public IServiceProvider Services => _app.Services;

    /// <param name="services">By default, the library's observers and the dashboard.</param>
    /// <param name="map">By default, the dashboard at /events.</param>
    /// <param name="environment">By default, Development.</param>
    public static async Task<Site> StartAsync(Action<IServiceCollection>? services = null, Action<WebApplication>? map = null, string? environment = null)
    {
        var logs = new LogCollector();
        var builder = WebApplication.CreateEmptyBuilder(new() { EnvironmentName = environment ?? Environments.Development });
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Host.UseDefaultServiceProvider(options => options.ValidateScopes = options.ValidateOnBuild = true);
        builder.Logging.AddProvider(logs);
        builder.Services.AddRouting().AddDataProtection().UseEphemeralDataProtectionProvider();
        builder.Services.Configure<HostOptions>(options => options.ShutdownTimeout = TimeSpan.FromMilliseconds(200));
        (services ?? (all => all.AddLibrary().AddDashboard()))(builder.Services);

        var app = builder.Build();
        try
        {
            (map ?? (routes => routes.MapEventDashboard()))(app);
            await app.StartAsync();
            return new(app, logs);
        }
        catch
        {
            await app.DisposeAsync();
            throw;
        }
    }

    /// <summary>Starts an application that has an outbox, the dashboard, the health checks, and <see cref="Courier"/>.</summary>
    public static Task<Site> WithOutboxAsync(
        TestDatabase database, Action<IServiceCollection>? services = null, Action<WebApplication>? map = null, bool runWorker = true) =>
        WithOutboxAsync<PostDb>(database, services, map, runWorker);

    public static async Task<Site> WithOutboxAsync<TContext>(
        TestDatabase database, Action<IServiceCollection>? services = null, Action<WebApplication>? map = null, bool runWorker = true)
        where TContext : DbContext
    {
        var options = new DbContextOptionsBuilder<TContext>();
        database.Configure(options);
        await using (var db = (TContext)Activator.CreateInstance(typeof(TContext), options.Options)!)
        {
            await db.Database.EnsureCreatedAsync();
        }

        return await StartAsync(
            all =>
            {
                all.AddDbContext<TContext>(database.Configure).AddSingleton<Courier>().AddLibrary();
                all.AddEvents().AddPersistence<TContext>(o => o.Outbox.RunWorker = runWorker).AddDashboard();
                all.AddHealthChecks().AddEventChecks();
                services?.Invoke(all);
            },
            map);
    }

    public T Get<T>()
        where T : notnull => Services.GetRequiredService<T>();

    public string UrlOf(string path) => new Uri(Client.BaseAddress!, path).ToString();

    public async Task FireAsync<T>(T payload, int times = 1)
        where T : notnull
    {
        for (var i = 0; i < times; i++)
        {
            await Get<IEvent<T>>().Standalone().FireAsync(payload);
        }
    }

    /// <summary>Fires parcels that the courier refuses, and waits until they are all dead letters.</summary>
    public async Task KillAsync(params IEnumerable<string> labels)
    {
        var expected = (await Get<IOutbox>().GetStatusAsync()).Dead;
        foreach (var label in labels)
        {
            await FireAsync(new ParcelPosted(label));
            expected++;
        }

        await Deadline.UntilAsync(async () => (await Get<IOutbox>().GetStatusAsync()).Dead == expected);
    }

    public async Task BreakOutboxAsync()
    {
        await using var scope = Services.CreateAsyncScope();
        await scope.ServiceProvider.GetRequiredService<PostDb>().Database.ExecuteSqlRawAsync("drop table phased_outbox");
    }

    public async Task<IDocument> OpenAsync(string path = "/events") => Parse(await Client.GetStringAsync(path));

    /// <summary>Opens a page until its figures were read for that request. On a busy machine a page does not wait for them.</summary>
    public async Task<IDocument> OpenReadAsync(string path = "/events")
    {
        IDocument? page = null;
        await Deadline.UntilAsync(async () => (page = await OpenAsync(path)).QuerySelector("#summary .age, #summary .waiting") is null);
        return page!;
    }

    public Task<IDocument> FollowAsync(IElement? link) => OpenAsync(link!.GetAttribute("href")!);

    public async Task<HttpResponseMessage> SubmitAsync(IElement? form)
    {
        var fields = form!.QuerySelectorAll<IHtmlInputElement>("input").Select(input => KeyValuePair.Create(input.Name!, input.Value));
        using var content = new FormUrlEncodedContent(fields);
        return await Client.PostAsync(form!.GetAttribute("action"), content);
    }

    public static IDocument Parse(string html) => new HtmlParser().ParseDocument(html);

    public async ValueTask DisposeAsync()
    {
        Client.Dispose();
        await _app.StopAsync();
        await _app.DisposeAsync();
    }
}

public static class Markup
{
    public static string[] Texts(this IParentNode node, string selector) => [.. node.QuerySelectorAll(selector).Select(element => element.TextContent.Trim())];

    public static string TextOf(this IParentNode node, string selector) => Assert.Single(node.Texts(selector));

    public static IElement Event(this IDocument page, string name) => Assert.Single(page.QuerySelectorAll(".event"), card => card.TextOf("h2") == name);

    public static IElement Observer(this IElement card, string name) => Assert.Single(card.QuerySelectorAll(".observer"), item => item.TextOf(".name") == name);
}
