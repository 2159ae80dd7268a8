using Microsoft.Extensions.Options;

namespace Phased.HttpScopes.Tests;

public sealed class RequestTests : SiteTest
{
    public static TheoryData<string> Options =>
        ["SessionTimeout", "ConversationTimeout", "BusyTimeout", "MaxSessions", "MaxConversationsPerSession", "ConversationParameter", "Cookie.Name"];

    [Fact]
    public async Task Proxy_InParallelRequests_FindsTheInstanceOfEach()
    {
        var browser = await StartAsync(app => app.MapGet("/ticket", async (Desk desk, Ticket own) =>
        {
            await Task.Yield();
            return desk.Ticket.Id == own.Id ? own.Id.ToString() : "another request's";
        }));

        var answers = await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => browser.GetStringAsync("/ticket")));

        Assert.Equal(20, answers.Select(Guid.Parse).Distinct().Count());
    }

    [Fact]
    public async Task Request_UsesNoSessionBean_GetsNoCookieAndOnlyItsOwnEvents()
    {
        var browser = await StartAsync();

        var response = await browser.GetAsync("/plain?cid=means-something-else");

        Assert.Equal("open", await response.Content.ReadAsStringAsync());
        Assert.False(response.Headers.Contains("Set-Cookie"));
        Assert.Equal(["Application started", "Request started", "Request ending", "Request ended"], Events());
    }

    [Fact]
    public async Task Events_OfAllScopes_AreNestedAndKeepTheirIds()
    {
        var browser = await StartAsync();

        var cookie = CookieOf(await browser.GetAsync("/begin/a"));
        await App.StopAsync();

        Assert.Equal(
            [
                "Application started", "Request started", "Conversation started", "Session started", "Request ending", "Request ended",
                "Conversation ending", "Conversation ended", "Session ending", "Session ended", "Application ending", "Application ended",
            ],
            Events());
        Assert.All(Journal.Events.Where(e => e.Event.Scope != BeanScope.Application).GroupBy(e => e.Event.Scope, e => e.Event.Id), ids =>
            Assert.DoesNotContain(Assert.Single(ids.Distinct())!, cookie));
        Assert.Empty(Logs.Problems);
    }

    [Fact]
    public async Task Request_Throws_StillEndsItsScopes()
    {
        var browser = await StartAsync(app => app.MapGet("/fail", string (IDraft draft) => throw new FormatException(draft.Add("lost"))));

        Assert.Equal(HttpStatusCode.InternalServerError, await StatusAsync(browser, "/fail"));

        await WroteAsync("draft ends: lost");
        Assert.Contains("Request ended", Events());
    }

    [Fact]
    public async Task Scopes_InATaskThatOutlivesItsRequest_AreNotActive()
    {
        Task? straggler = null;
        var browser = await StartAsync(app => app.MapGet("/leave", (Desk desk) =>
        {
            straggler = Task.Run(async () =>
            {
                await Release.Task;
                Assert.Throws<ContextNotActiveException>(() => desk.Ticket.Id);
                Assert.Throws<ContextNotActiveException>(() => desk.Visitor.Name);
                Assert.Throws<ContextNotActiveException>(() => desk.Draft.Add("late"));
                Assert.Throws<ContextNotActiveException>(desk.Conversation.Begin);
                Assert.Throws<ContextNotActiveException>(desk.Session.Invalidate);
            });
            return desk.Visitor.Name;
        }));

        await browser.GetStringAsync("/leave");
        Release.SetResult();

        await straggler!.WithDeadline();
    }

    [Fact]
    public void AddBeans_WithoutAWebHost_LeavesTheSessionInactive()
    {
        var services = new ServiceCollection().AddSingleton(Journal).AddHttpContextAccessor();
        services.AddBeans();
        using var provider = services.BuildServiceProvider(validateScopes: true);

        Assert.Throws<ContextNotActiveException>(() => provider.GetRequiredService<Desk>().Visitor.Name);
    }

    [Theory]
    [MemberData(nameof(Options))]
    public async Task Start_WithAnInvalidOption_NamesIt(string option)
    {
        var fault = await Assert.ThrowsAsync<OptionsValidationException>(() => StartAsync(options: option switch
        {
            "SessionTimeout" => o => o.SessionTimeout = TimeSpan.Zero,
            "ConversationTimeout" => o => o.ConversationTimeout = Timeout.InfiniteTimeSpan,
            "BusyTimeout" => o => o.BusyTimeout = TimeSpan.MaxValue,
            "MaxSessions" => o => o.MaxSessions = 0,
            "MaxConversationsPerSession" => o => o.MaxConversationsPerSession = -1,
            "ConversationParameter" => o => o.ConversationParameter = " ",
            _ => o => o.Cookie.Name = "a;b",
        }));

        Assert.StartsWith($"HttpScopeOptions.{option} must", fault.Message);
    }

    private string[] Events() => [.. Journal.Events.Select(e => $"{e.Event.Scope} {e.What}")];
}
