using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Phased.HttpScopes.Tests;

/// <summary>Gives each test a web application on loopback that calls nothing of Phased but <c>AddBeans</c>.</summary>
public abstract class SiteTest : IAsyncDisposable
{
    private readonly List<HttpClient> _browsers = [];

    protected Journal Journal { get; } = new();

    protected FakeTimeProvider Clock { get; } = new(DateTimeOffset.UtcNow);

    protected LogCollector Logs { get; } = new();

    protected WebApplication App { get; private set; } = null!;

    /// <summary>Completes when a request has reached <c>/hold</c>, which answers once <see cref="Release"/> is set.</summary>
    protected TaskCompletionSource Holding { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    protected TaskCompletionSource Release { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public async ValueTask DisposeAsync()
    {
        Release.TrySetResult();
        _browsers.ForEach(browser => browser.Dispose());
        await (App?.DisposeAsync() ?? default);
        GC.SuppressFinalize(this);
    }

    protected static string CookieOf(HttpResponseMessage response) => Assert.Single(response.Headers.GetValues("Set-Cookie")).Split(';')[0];

    protected static async Task<HttpStatusCode> StatusAsync(HttpClient browser, string path) => (await browser.GetAsync(path)).StatusCode;

    /// <summary>Starts the application, and returns a browser for it.</summary>
    protected async Task<HttpClient> StartAsync(Action<WebApplication>? map = null, Action<HttpScopeOptions>? options = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Host.UseDefaultServiceProvider(o => o.ValidateScopes = o.ValidateOnBuild = true);
        builder.Logging.AddProvider(Logs);
        builder.Services.AddRouting().AddHttpContextAccessor().AddSingleton(Journal).AddSingleton<TimeProvider>(Clock).Configure(options ?? (_ => { }));
        builder.Services.AddMvcCore().AddApplicationPart(typeof(SiteTest).Assembly);
        builder.Services.AddBeans();
        builder.Services.AddBeans();

        App = builder.Build();
        App.MapGet("/plain", (Desk desk) => desk.Ticket.State);
        App.MapGet("/cart/{item}", (string item, Cart cart) => cart.Add(item));
        App.MapGet("/invalidate", (ISessionScope session, Cart cart) =>
        {
            session.Invalidate();
            return cart.Add("last");
        });
        App.MapGet("/draft/{word}", (string word, IDraft draft) => draft.Add(word));
        App.MapGet("/begin/{word}", (string word, string? id, Desk desk) =>
        {
            desk.Draft.Add(word);
            (id is null ? desk.Conversation.Begin : new Action(() => desk.Conversation.Begin(id)))();
            return desk.Conversation.Id;
        });
        App.MapGet("/end", (IConversation conversation, IDraft draft) =>
        {
            conversation.End();
            return draft.Add("last");
        });
        App.MapGet("/hold", async (bool? end, IConversation conversation) =>
        {
            Holding.SetResult();
            await Release.Task;
            if (end == true)
            {
                conversation.End();
            }

            return "released";
        });
        map?.Invoke(App);
        await App.StartAsync();
        return Browser();
    }

    /// <summary>Returns a client that keeps its cookies, or else one that always sends the given one.</summary>
    protected HttpClient Browser(string? cookie = null)
    {
        var browser = new HttpClient(new SocketsHttpHandler { UseCookies = cookie is null, UseProxy = false }) { BaseAddress = new(App.Urls.Single()) };
        if (cookie is not null)
        {
            browser.DefaultRequestHeaders.Add("Cookie", cookie);
        }

        _browsers.Add(browser);
        return browser;
    }

    /// <summary>Waits until the journal has as many lines as expected, and checks them.</summary>
    protected async Task WroteAsync(params string[] expected)
    {
        await Deadline.UntilAsync(() => Task.FromResult(Journal.Lines.Count >= expected.Length));
        Assert.Equal(expected, Journal.Lines);
    }
}
