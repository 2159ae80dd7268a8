using Microsoft.AspNetCore.HttpOverrides;

namespace Phased.HttpScopes.Tests;

public sealed class SessionTests : SiteTest
{
    [Fact]
    public async Task SessionBean_InEndpointsAndControllers_IsOneForEachBrowser()
    {
        var (ann, bob) = (await StartAsync(app => app.MapControllers()), Browser());

        Assert.Equal("tea", await ann.GetStringAsync("/cart/tea"));
        Assert.Equal("jam", await bob.GetStringAsync("/mvc/jam"));
        Assert.Equal("tea milk", await ann.GetStringAsync("/mvc/milk"));
        Assert.Equal("jam bread", await bob.GetStringAsync("/cart/bread"));
        Assert.Empty(Journal.Lines);
    }

    [Fact]
    public async Task Observer_OnASessionBean_RunsOnTheInstanceOfTheFirersSession()
    {
        var ann = await StartAsync(app =>
        {
            app.MapGet("/rename/{name}", (string name, IEvent<Renamed> renamed) => renamed.Fire(new(name)));
            app.MapGet("/name", (Desk desk) => desk.Visitor.Name);
        });

        await ann.GetStringAsync("/rename/ann");

        Assert.Equal("ann", await ann.GetStringAsync("/name"));
        Assert.Equal("nobody", await Browser().GetStringAsync("/name"));
    }

    [Fact]
    public async Task FirstUse_FromParallelTasks_MakesOneSession()
    {
        var browser = await StartAsync(app => app.MapGet("/many", async (IInstance<Cart> cart) =>
            (await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => Task.Run(cart.Get)))).Distinct().Count()));

        Assert.Equal("1", await browser.GetStringAsync("/many"));
        Assert.Single(Journal.Events, e => e.Event.Scope == BeanScope.Session);
    }

    [Fact]
    public async Task Cookie_AtTheFirstUse_IsSentOnceAndIsNotCached()
    {
        var browser = await StartAsync();

        var (first, second) = (await browser.GetAsync("/cart/a"), await browser.GetAsync("/cart/b"));

        Assert.Matches(@"^\.Phased\.Session=[0-9a-f]{64}; path=/; samesite=lax; httponly$", Assert.Single(first.Headers.GetValues("Set-Cookie")));
        Assert.True(first.Headers.CacheControl?.NoStore);
        Assert.False(second.Headers.Contains("Set-Cookie"));
    }

    [Fact]
    public async Task Cookie_BehindAnHttpsProxy_IsSecureAndHasTheChosenName()
    {
        var browser = await StartAsync(app => app.UseForwardedHeaders(new() { ForwardedHeaders = ForwardedHeaders.XForwardedProto }), o => o.Cookie.Name = "shop");
        browser.DefaultRequestHeaders.Add("X-Forwarded-Proto", "https");

        var response = await browser.GetAsync("/cart/a");

        Assert.Matches("^shop=.*; secure;", Assert.Single(response.Headers.GetValues("Set-Cookie")));
    }

    [Theory]
    [InlineData(".Phased.Session=chosen-by-the-client")]
    [InlineData(".Phased.Session=")]
    [InlineData("%%; ;=")]
    public async Task Cookie_ThatNamesNoSession_IsNeverAdopted(string cookie)
    {
        await StartAsync();
        var browser = Browser(cookie);

        Assert.NotEqual(cookie, CookieOf(await browser.GetAsync("/cart/a")));
        Assert.Equal("b", await browser.GetStringAsync("/cart/b"));
    }

    [Fact]
    public async Task Cookie_WhenAnExceptionHandlerAnswers_IsStillSent()
    {
        var browser = await StartAsync(app =>
        {
            app.UseExceptionHandler(handler => handler.Run(http => http.Response.WriteAsync("sorry")));
            app.MapGet("/fail", string (Cart cart) => throw new FormatException(cart.Add("a")));
        });

        await browser.GetAsync("/fail");

        Assert.Equal("a b", await browser.GetStringAsync("/cart/b"));
    }

    [Fact]
    public async Task FirstUse_AfterTheResponseStarted_SaysWhatToDo()
    {
        var browser = await StartAsync(app => app.MapGet("/late", async (HttpResponse response, Desk desk) =>
        {
            await response.StartAsync();
            await response.WriteAsync(Assert.Throws<InvalidOperationException>(() => desk.Visitor.Name).Message);
        }));

        Assert.Contains("before writing to the response", await browser.GetStringAsync("/late"));
    }

    [Fact]
    public async Task RenewCookie_KeepsTheBeansAndVoidsTheOldCookie()
    {
        var browser = await StartAsync(app => app.MapGet("/sign-in", (ISessionScope session) => session.RenewCookie()));
        var old = CookieOf(await browser.GetAsync("/cart/a"));

        await browser.GetStringAsync("/sign-in");

        Assert.Equal("a b", await browser.GetStringAsync("/cart/b"));
        Assert.Equal("c", await Browser(old).GetStringAsync("/cart/c"));
    }

    [Fact]
    public async Task Invalidate_EndsTheSessionWithTheRequestAndDeletesTheCookie()
    {
        var browser = await StartAsync();
        var old = CookieOf(await browser.GetAsync("/cart/a"));

        var response = await browser.GetAsync("/invalidate");

        Assert.Equal(["cart ends: a last"], Journal.Lines);
        Assert.Equal(".Phased.Session=", CookieOf(response));
        Assert.Equal("b", await Browser(old).GetStringAsync("/cart/b"));
    }

    [Fact]
    public async Task Invalidate_WhileAnotherRequestUsesTheSession_EndsItAfterThatOne()
    {
        var browser = await StartAsync();
        await browser.GetStringAsync("/cart/a");
        var held = browser.GetStringAsync("/hold");
        await Holding.Task.WithDeadline();

        await browser.GetStringAsync("/invalidate");
        Assert.Empty(Journal.Lines);
        Release.SetResult();
        await held;

        Assert.Equal(["cart ends: a last"], Journal.Lines);
    }

    [Fact]
    public async Task Timeout_CountsFromTheLastRequest()
    {
        var browser = await StartAsync();
        await browser.GetStringAsync("/cart/a");
        Clock.Advance(TimeSpan.FromMinutes(19));
        await browser.GetStringAsync("/plain");
        Clock.Advance(TimeSpan.FromMinutes(19));
        Assert.Equal("a b", await browser.GetStringAsync("/cart/b"));

        Clock.Advance(TimeSpan.FromMinutes(20));

        await WroteAsync("cart ends: a b");
        Assert.Equal("c", await browser.GetStringAsync("/cart/c"));
    }

    [Fact]
    public async Task Timeout_DuringARequest_EndsNothing()
    {
        var browser = await StartAsync();
        await browser.GetStringAsync("/cart/a");
        var held = browser.GetStringAsync("/hold");
        await Holding.Task.WithDeadline();

        Clock.Advance(TimeSpan.FromDays(3));
        Release.SetResult();
        await held;

        Assert.Equal("a b", await browser.GetStringAsync("/cart/b"));
    }

    [Fact]
    public async Task Timeout_OfTheLongestTimeSpan_NeverComes()
    {
        var browser = await StartAsync(options: o => o.SessionTimeout = TimeSpan.MaxValue);
        await browser.GetStringAsync("/cart/a");

        Clock.Advance(TimeSpan.FromDays(100));

        Assert.Equal("a b", await browser.GetStringAsync("/cart/b"));
    }

    [Fact]
    public async Task Limit_ReachedByClientsWithoutCookies_ReplacesOnlyTheirSessions()
    {
        var user = await StartAsync(options: o => o.MaxSessions = 2);
        await user.GetStringAsync("/cart/a");
        await user.GetStringAsync("/cart/b");

        foreach (var item in new[] { "x", "y", "z" })
        {
            await Browser().GetStringAsync($"/cart/{item}");
        }

        Assert.Equal(["cart ends: x", "cart ends: y"], Journal.Lines);
        Assert.Equal("a b c", await user.GetStringAsync("/cart/c"));
        Assert.Equal([340, 340], Logs.Problems.Select(log => log.EventId.Id));
    }

    [Fact]
    public async Task Limit_ReachedByReturningUsers_RefusesNewSessionsUntilOneEnds()
    {
        var (user, newcomer) = (await StartAsync(options: o => o.MaxSessions = 1), Browser());
        await user.GetStringAsync("/cart/a");
        await user.GetStringAsync("/cart/b");

        var refused = await newcomer.GetAsync("/cart/x");

        Assert.Equal(HttpStatusCode.ServiceUnavailable, refused.StatusCode);
        Assert.False(refused.Headers.Contains("Set-Cookie"));
        Assert.Contains("HttpScopeOptions.MaxSessions", Assert.Single(Logs.Problems).Message);
        Assert.Equal("open", await newcomer.GetStringAsync("/plain"));
        await user.GetStringAsync("/invalidate");
        Assert.Equal("x", await newcomer.GetStringAsync("/cart/x"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Shutdown_WithABeanThatFailsToEnd_EndsTheOthers(bool stops)
    {
        var browser = await StartAsync(app => app.MapGet("/spoil", (IVisitor visitor) => visitor.Name = "faulty"));
        await browser.GetStringAsync("/cart/a");
        await browser.GetStringAsync("/spoil");

        await (stops ? App.StopAsync() : App.DisposeAsync().AsTask());

        Assert.Equal(["cart ends: a"], Journal.Lines);
        Assert.IsType<FormatException>(Assert.Single(Logs.Problems).Exception);
        Assert.Contains(Journal.Events, e => e is ("ended", { Scope: BeanScope.Session }));
    }
}
