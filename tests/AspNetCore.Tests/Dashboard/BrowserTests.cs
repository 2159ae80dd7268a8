using System.Collections.Concurrent;
using Microsoft.Playwright;
using Phased.Outbox;
using Phased.Testing;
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
    public async Task StackTrace_WhenAnotherObserverBeginsToFail_StaysOpenForItsOwn()
    {
        var page = await chromium.NewPageAsync();
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "42");
        await page.GotoAsync(site.UrlOf("/events/observers?show=failing"));
        await page.Locator("summary").PressAsync("Enter");

        await Assert.ThrowsAsync<InvalidOperationException>(() => site.FireAsync(new BookLent("overdue")));

        await Expect(page.Locator("tbody .name")).ToHaveTextAsync(["Desk.Check", "Shipping.Ship"]);
        await Expect(page.Locator("details[open] pre")).ToContainTextAsync("Atlantis");
        await Expect(page.Locator("details[open] summary")).ToBeFocusedAsync();
        await page.CloseAsync();
    }

    [Fact]
    public async Task Retry_ClickedAgainWhenTheNextPageIsThere_LeavesTheNextLetterAlone()
    {
        var page = await chromium.NewPageAsync();
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "1", "2");
        site.Get<Shipping>().CutOff.Clear();
        await page.GotoAsync(site.UrlOf("/events/dead-letters"));
        var retry = page.GetByRole(AriaRole.Button, new() { Name = "Retry", Exact = true }).First;

        // The animations are held still, so that the second click comes within the first moment however busy the machine is.
        var browser = await page.Context.NewCDPSessionAsync(page);
        await browser.SendAsync("Animation.enable");
        await browser.SendAsync("Animation.setPlaybackRate", new() { ["playbackRate"] = 0 });
        await retry.ClickAsync();
        await Expect(page.GetByRole(AriaRole.Status)).ToContainTextAsync("subject 1");
        await retry.ClickAsync(new() { Force = true });

        Assert.Equal(1, await site.CountAsync(DeliveryState.Dead));
        await browser.SendAsync("Animation.setPlaybackRate", new() { ["playbackRate"] = 1 });
        await retry.ClickAsync();
        await Expect(page.GetByRole(AriaRole.Status)).ToContainTextAsync("subject 2");
        await Expect(page.GetByRole(AriaRole.Status)).Not.ToContainTextAsync("sent again");
        await page.CloseAsync();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Operator_WithOrWithoutScripts_FindsAnOrderAndRetriesASelection(bool scripts)
    {
        var page = await chromium.NewPageAsync(new() { JavaScriptEnabled = scripts });
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "41", "42", "43");
        site.Get<Shipping>().CutOff.Clear();
        await page.GotoAsync(site.UrlOf("/events"));

        await page.GetByLabel("Search by subject").FillAsync("42");
        await PressAsync(page, "Enter");
        await page.GetByRole(AriaRole.Link, new() { Name = "See its story" }).ClickAsync();
        await Expect(page.Locator(".step:has(.Dead)")).ToContainTextAsync("Atlantis");
        await page.Locator("#dead").ClickAsync();
        await page.GetByLabel("Observer", new() { Exact = true }).SelectOptionAsync("ship-order");
        await page.GetByRole(AriaRole.Button, new() { Name = "Search" }).ClickAsync();
        await Expect(page.GetByRole(AriaRole.Link, new() { Name = "Retry all that match" })).ToBeVisibleAsync();
        await (scripts ? page.GetByLabel("Select this page") : page.Locator("[name=id]").Nth(1)).CheckAsync();
        await page.Locator("[name=id]").Nth(2).CheckAsync();
        await page.Locator("[name=id]").First.UncheckAsync();
        await page.GetByRole(AriaRole.Button, new() { Name = "Retry selected" }).ClickAsync();
        await page.GetByRole(AriaRole.Button, new() { Name = "Retry 2 dead letters" }).PressAsync("Enter");

        await Expect(page.GetByRole(AriaRole.Status)).ToContainTextAsync("2 delivered");
        Assert.Equal("41", (await site.Get<IDeliveries>().FindAsync(new() { State = DeliveryState.Dead }).SingleAsync()).Subject);
        await page.CloseAsync();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Operator_ByKeyboardWithOrWithoutScripts_SendsABrokersDeadLettersBack(bool scripts)
    {
        var page = await chromium.NewPageAsync(new() { JavaScriptEnabled = scripts });
        await using var harbour = await Harbour.InMemoryAsync();
        await harbour.StrandAsync("tea", "salt");
        harbour.Dock.Accepts = _ => true;
        await page.GotoAsync(harbour.Port.UrlOf("/events"));

        await page.Locator("#brokers").PressAsync("Enter");
        await page.GetByRole(AriaRole.Link, new() { Name = "Send back all" }).PressAsync("Enter");
        await page.GetByRole(AriaRole.Button, new() { Name = "Send back 2 dead letters" }).PressAsync("Enter");

        await Expect(page.GetByRole(AriaRole.Status)).ToContainTextAsync("2 delivered");
        Assert.Equal(0, await harbour.CountAsync());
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
        var broker = new InMemoryBroker();
        await using var harbour = await Harbour.StartAsync(events => events.UseInMemoryBroker(broker));
        void Join(IServiceCollection all) => all.AddLibrary().UseInMemoryBroker(broker).AddRabbitMq(Harbour.Publish).AddRabbitMq(Harbour.Subscribe);
        await using var site = await Shop.StartAsync(database, Join, map: app =>
        {
            app.UsePathBase("/post").UseRouting();
            app.MapEventDashboard();
        });
        var text = $"<img src=/elsewhere>{new string('W', 150)}";
        site.Get<Shipping>().CutOff[text] = true;
        await site.StrandAsync(text, text);
        await harbour.StrandAsync(text);
        var letter = await site.Get<IDeliveries>().FindAsync(new() { State = DeliveryState.Dead }).SingleAsync();
        var (requests, errors) = (new ConcurrentQueue<string>(), new ConcurrentQueue<string>());
        page.Request += (_, request) => requests.Enqueue(request.Url);
        page.Console += (_, message) => errors.Enqueue(message.Text);
        page.PageError += (_, error) => errors.Enqueue(error);

        string[] paths =
        [
            "", "/observers", "/dead-letters", "/deliveries", $"/deliveries/{letter.Id}", $"/subjects?subject={Uri.EscapeDataString(text)}",
            $"/actions?do=discard&in=subject&q={Uri.EscapeDataString(text)}", "/brokers", "/actions?do=send-back&broker=rabbitmq.phased.port",
        ];
        foreach (var path in paths)
        {
            await page.GotoAsync(site.UrlOf($"/post/events{path}"));
            await Expect(page.Locator("#live")).ToBeVisibleAsync();
            await Expect(page.Locator("body")).ToHaveCSSAsync("background-color", background);
            var scrollWidth = await page.EvaluateAsync<int>("document.documentElement.scrollWidth");
            Assert.True(scrollWidth == width, $"The page '{path}' is {scrollWidth} pixels wide in a window of {width}.");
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
