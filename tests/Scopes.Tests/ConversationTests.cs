namespace Phased.HttpScopes.Tests;

public sealed class ConversationTests : SiteTest
{
    [Fact]
    public async Task Conversation_NotBegun_EndsWithItsRequestAndNeedsNoSession()
    {
        var browser = await StartAsync();

        var response = await browser.GetAsync("/draft/a");

        Assert.False(response.Headers.Contains("Set-Cookie"));
        Assert.Equal("b", await browser.GetStringAsync("/draft/b?cid="));
        Assert.Equal(["draft ends: a", "draft ends: b"], Journal.Lines);
    }

    [Fact]
    public async Task Conversations_Begun_AreResumedByTheirIdsUntilTheyEnd()
    {
        var browser = await StartAsync();
        var (one, two) = (await browser.GetStringAsync("/begin/a"), await browser.GetStringAsync("/begin/x"));

        Assert.Equal("a b", await browser.GetStringAsync($"/draft/b?cid={one}"));
        Assert.Equal("x y", await browser.GetStringAsync($"/draft/y?cid={two}"));
        Assert.Empty(Journal.Lines);
        Assert.Equal("a b last", await browser.GetStringAsync($"/end?cid={one}"));
        Assert.Equal(["draft ends: a b last"], Journal.Lines);
        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(browser, $"/draft/c?cid={one}"));
    }

    [Fact]
    public async Task Resume_FromAnotherSessionOrNone_IsRefused()
    {
        var (ann, bob) = (await StartAsync(), Browser());
        var id = await ann.GetStringAsync("/begin/private");
        await bob.GetStringAsync("/begin/own");

        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(bob, $"/draft/x?cid={id}"));
        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(bob, $"/end?cid={id}"));
        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(Browser(), $"/draft/x?cid={id}"));
        Assert.Equal("private b", await ann.GetStringAsync($"/draft/b?cid={id}"));
    }

    [Fact]
    public async Task Begin_WithOneIdInTwoSessions_MakesTwoConversations()
    {
        var (ann, bob) = (await StartAsync(options: o => o.ConversationParameter = "wizard"), Browser());
        await ann.GetStringAsync("/begin/a?id=tax%20form");
        await bob.GetStringAsync("/begin/x?id=tax%20form");

        Assert.Equal("a b", await ann.GetStringAsync("/draft/b?wizard=tax%20form"));
        Assert.Equal("x y", await bob.GetStringAsync("/draft/y?wizard=tax%20form"));
    }

    [Fact]
    public async Task Resume_WithAnUnknownId_ThrowsOnceAndLeavesATransientOne()
    {
        var browser = await StartAsync(app => app.MapGet("/recover", (IDraft draft, IConversation conversation) =>
        {
            Assert.Throws<NonexistentConversationException>(() => draft.Add("a"));
            return $"{draft.Add("b")} {conversation.IsTransient}";
        }));

        Assert.Equal("b True", await browser.GetStringAsync("/recover?cid=unknown"));
    }

    [Fact]
    public async Task BeginAndEnd_InTheWrongState_Throw()
    {
        var browser = await StartAsync(app => app.MapGet("/misuse", (IConversation conversation) =>
        {
            Assert.Throws<InvalidOperationException>(conversation.End);
            Assert.Throws<ArgumentException>(() => conversation.Begin("taken"));
            Assert.Throws<ArgumentException>(() => conversation.Begin(""));
            Assert.Throws<ArgumentOutOfRangeException>(() => conversation.Timeout = TimeSpan.Zero);
            conversation.Begin("first");
            Assert.Throws<InvalidOperationException>(conversation.Begin);
            conversation.End();
            Assert.Null(conversation.Id);
            conversation.Begin("second");
            return conversation.Id;
        }));
        await browser.GetStringAsync("/begin/a?id=taken");

        Assert.Equal("second", await browser.GetStringAsync("/misuse"));
        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(browser, "/draft/x?cid=first"));
        Assert.Equal("x", await browser.GetStringAsync("/draft/x?cid=second"));
    }

    [Fact]
    public async Task Resume_FromParallelRequests_LetsInOneAtATime()
    {
        var inside = 0;
        var browser = await StartAsync(app => app.MapGet("/count", async (IDraft draft) =>
        {
            var others = Interlocked.Increment(ref inside) - 1;
            await Task.Yield();
            var words = draft.Add("w").Split(' ').Length;
            Interlocked.Decrement(ref inside);
            return others == 0 ? words : -1;
        }));
        var id = await browser.GetStringAsync("/begin/a");

        var counts = await Task.WhenAll(Enumerable.Range(0, 30).Select(_ => browser.GetStringAsync($"/count?cid={id}")));

        Assert.Equal(Enumerable.Range(2, 30), counts.Select(int.Parse).Order());
    }

    [Fact]
    public async Task Resume_WhileAnotherRequestKeepsIt_IsRefusedAsBusy()
    {
        var browser = await StartAsync();
        var id = await browser.GetStringAsync("/begin/a");
        var held = browser.GetStringAsync($"/hold?cid={id}");
        await Holding.Task.WithDeadline();

        var waiting = StatusAsync(browser, $"/draft/x?cid={id}");
        await Deadline.UntilAsync(() =>
        {
            Clock.Advance(TimeSpan.FromSeconds(5));
            return Task.FromResult(waiting.IsCompleted);
        });
        Release.SetResult();
        await held;

        Assert.Equal(HttpStatusCode.Conflict, await waiting);
        Assert.Equal("a b", await browser.GetStringAsync($"/draft/b?cid={id}"));
    }

    [Fact]
    public async Task Resume_BehindTheRequestThatEndsIt_FindsNone()
    {
        var browser = await StartAsync();
        var id = await browser.GetStringAsync("/begin/a");
        var held = browser.GetStringAsync($"/hold?end=true&cid={id}");
        await Holding.Task.WithDeadline();
        var waiting = StatusAsync(browser, $"/draft/x?cid={id}");
        await Logs.WaitForAsync(log => log.Message.Contains("/draft/x"));

        Release.SetResult();
        await held;

        Assert.Equal(HttpStatusCode.NotFound, await waiting);
        Assert.Equal(["draft ends: a"], Journal.Lines);
    }

    [Fact]
    public async Task Timeout_OfOneConversation_EndsItAloneWithItsSessionAndARequestScopeActive()
    {
        var browser = await StartAsync(app => app.MapGet("/hurry", (IConversation conversation, IVisitor visitor) =>
        {
            conversation.Timeout = TimeSpan.FromMinutes(1);
            return visitor.Name = "ann";
        }));
        var (brief, usual) = (await browser.GetStringAsync("/begin/signed"), await browser.GetStringAsync("/begin/x"));
        await browser.GetStringAsync($"/hurry?cid={brief}");

        Clock.Advance(TimeSpan.FromMinutes(1));

        await WroteAsync("draft ends: signed by ann open");
        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(browser, $"/draft/b?cid={brief}"));
        Assert.Equal("x y", await browser.GetStringAsync($"/draft/y?cid={usual}"));
        Clock.Advance(TimeSpan.FromMinutes(10));
        await WroteAsync("draft ends: signed by ann open", "draft ends: x y");
    }

    [Fact]
    public async Task Invalidate_EndsTheConversationsBeforeTheSession()
    {
        var browser = await StartAsync();
        var id = await browser.GetStringAsync("/begin/a");

        await browser.GetStringAsync("/invalidate");

        Assert.Equal(["draft ends: a", "cart ends: last"], Journal.Lines);
        Assert.Equal(HttpStatusCode.NotFound, await StatusAsync(browser, $"/draft/b?cid={id}"));
    }

    [Fact]
    public async Task Limit_Reached_ReplacesTheLongestUnused()
    {
        var browser = await StartAsync(options: o => o.MaxConversationsPerSession = 2);
        var first = await browser.GetStringAsync("/begin/a");
        await browser.GetStringAsync("/begin/x");
        Clock.Advance(TimeSpan.FromSeconds(1));
        await browser.GetStringAsync($"/draft/b?cid={first}");

        await browser.GetStringAsync("/begin/new");

        Assert.Equal(["draft ends: x"], Journal.Lines);
        Assert.Equal(341, Assert.Single(Logs.Problems).EventId.Id);
    }

    [Fact]
    public async Task Limit_ReachedWithAllInUse_RefusesBegin()
    {
        var browser = await StartAsync(options: o => o.MaxConversationsPerSession = 1);
        var held = browser.GetStringAsync($"/hold?cid={await browser.GetStringAsync("/begin/a")}");
        await Holding.Task.WithDeadline();

        Assert.Equal(HttpStatusCode.ServiceUnavailable, await StatusAsync(browser, "/begin/x"));

        Assert.Contains("HttpScopeOptions.MaxConversationsPerSession", Assert.Single(Logs.Problems).Message);
        await WroteAsync("draft ends: x");
        Release.SetResult();
        await held;
    }
}
