using System.Collections.Concurrent;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace Phased.Tests.Dashboard;

public sealed class BrowserTests(Chromium chromium) : IClassFixture<Chromium>
{
    [Fact]
    public async Task Page_LeftOpen_UpdatesItselfAndKeepsTheFocusAndWhatIsUnfolded()
    {
        var page = await chromium.NewPageAsync();
        await using (var site = await Site.StartAsync())
        {
            await Assert.ThrowsAsync<InvalidOperationException>(() => site.FireAsync(new BookLent("overdue")));
            await page.GotoAsync(site.UrlOf("/events/observers"));
            await page.Locator("summary").PressAsync("Enter");

            await Assert.ThrowsAsync<InvalidOperationException>(() => site.FireAsync(new BookLent("lost")));

            await Expect(page.Locator("#failures .note")).ToHaveTextAsync("2 since the start");
            await Expect(page.Locator("details[open] pre")).ToContainTextAsync("lost");
            await Expect(page.Locator("summary")).ToBeFocusedAsync();
        }

        await Expect(page.Locator("#live")).ToHaveTextAsync("Offline");
        await page.Locator("#live").ClickAsync();
        await Expect(page.Locator("#live")).ToHaveTextAsync("Paused");
        await page.CloseAsync();
    }

    [Fact]
    public async Task Keyboard_Alone_SkipsTheHeaderAndSearches()
    {
        var page = await chromium.NewPageAsync();
        await using var site = await Site.StartAsync();
        await page.GotoAsync(site.UrlOf("/events"));

        await PressAsync(page, "Tab", "Enter", "Tab");
        await Expect(page.GetByRole(AriaRole.Searchbox)).ToBeFocusedAsync();
        await PressAsync(page, "Tab", "/", "P", "r", "i", "n", "t", "Enter");

        await Expect(page.Locator("h2")).ToHaveTextAsync(["PrintRequested"]);
        await page.CloseAsync();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Discard_ByKeyboardWithOrWithoutScripts_AsksFirst(bool scripts)
    {
        var page = await chromium.NewPageAsync(new() { JavaScriptEnabled = scripts });
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database);
        await site.KillAsync("unwanted");
        await page.GotoAsync(site.UrlOf("/events/dead-letters"));
        await page.GetByRole(AriaRole.Button, new() { Name = "Discard…" }).FocusAsync();

        await PressAsync(page, "Enter");
        await Expect(page.GetByRole(AriaRole.Button, new() { Name = "Keep it" })).ToBeFocusedAsync();
        await PressAsync(page, "Escape");
        await Expect(page.GetByRole(AriaRole.Alertdialog)).ToBeHiddenAsync();
        await PressAsync(page, "Enter", "Tab", "Enter");

        await Expect(page.GetByRole(AriaRole.Status)).ToContainTextAsync("Discarded.");
        Assert.Equal(0, (await site.Get<IOutbox>().GetStatusAsync()).Dead);
        await page.CloseAsync();
    }

    [Theory]
    [InlineData(ColorScheme.Light, 1280, "rgb(245, 246, 249)")]
    [InlineData(ColorScheme.Dark, 360, "rgb(14, 16, 22)")]
    public async Task Pages_UnderAPathBase_FitTheWindowFollowTheSchemeAndLoadNothingElse(ColorScheme scheme, int width, string background)
    {
        var page = await chromium.NewPageAsync(new() { ColorScheme = scheme, ViewportSize = new() { Width = width, Height = 800 } });
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, map: app =>
        {
            app.UsePathBase("/post").UseRouting();
            app.MapEventDashboard();
        });
        await site.KillAsync($"<img src=/elsewhere>{new string('W', 500)}");
        var (requests, errors) = (new ConcurrentQueue<string>(), new ConcurrentQueue<string>());
        page.Request += (_, request) => requests.Enqueue(request.Url);
        page.Console += (_, message) => errors.Enqueue(message.Text);
        page.PageError += (_, error) => errors.Enqueue(error);

        foreach (var path in new[] { "", "/observers", "/dead-letters" })
        {
            await page.GotoAsync(site.UrlOf($"/post/events{path}"));
            await Expect(page.Locator("#live")).ToBeVisibleAsync();
            await Expect(page.Locator("body")).ToHaveCSSAsync("background-color", background);
            Assert.Equal(width, await page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
        }

        Assert.Empty(errors);
        Assert.All(requests, url => Assert.StartsWith(site.UrlOf("/post/events"), url, StringComparison.Ordinal));
        await page.CloseAsync();
    }

    private static async Task PressAsync(IPage page, params string[] keys)
    {
        foreach (var key in keys)
        {
            await page.Keyboard.PressAsync(key);
        }
    }
}
