using Microsoft.Data.Sqlite;
using Microsoft.Playwright;
using Npgsql;
using Phased.Tests;
using static Microsoft.Playwright.Assertions;

namespace Shop.Tests;

public sealed class PageTests(Chromium chromium) : IClassFixture<Chromium>
{
    private const string Trouble = "cannot be reached";
    private const string Empty = "No orders yet";

    [Fact]
    public async Task Page_OrdersDeclinedPaidAndPaidLater_ShowsTheirTimelinesLive()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        var page = await OpenAsync(shop);
        var latest = page.Locator("article").First;
        await page.GetByLabel("Kettle").CheckAsync();

        await OrderAsync(page, card: "declined");
        await Expect(latest.Locator("li span"))
            .ToHaveTextAsync(["1 × Kettle ordered", "Stock reserved", "The payment was declined.", "Stock released", "RolledBack"]);
        await Expect(latest.Locator("li code")).ToHaveTextAsync(["Timeline.Open", "Stock.Reserve", "Payments.Charge", "Stock.Release", "Timeline.Close"]);
        await Expect(page.Locator("form output")).ToHaveTextAsync("The payment was declined.");
        await Expect(latest.Locator("a")).ToBeHiddenAsync();

        await OrderAsync(page);
        await Expect(latest).ToContainTextAsync("Shipped to Lisbon");
        await Expect(page.Locator("#product-Kettle")).ToContainTextAsync("2 in stock");

        await OrderAsync(page, card: "invoice");
        await page.GetByRole(AriaRole.Button, new() { Name = "Pay now" }).ClickAsync();
        await Expect(latest).ToContainTextAsync("Tracking link sent");
        await Expect(latest.Locator("button")).ToBeHiddenAsync();

        await page.GetByRole(AriaRole.Link, new() { Name = "Event dashboard" }).ClickAsync();
        await Expect(page.GetByRole(AriaRole.Article, new() { Name = "OrderPlaced" }).First).ToContainTextAsync("3 fired");
    }

    [Fact]
    public async Task Page_AttemptsThatFail_ShowsThemAsFailuresAndNamesTheDeadLetter()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database, ShopApp.RetryAtOnce);
        var (retried, _) = await shop.OrderAsync(new("Mug", City: "Bergen"));
        var (dead, _) = await shop.OrderAsync(new("Mug", City: "Atlantis"));

        var page = await OpenAsync(shop);

        await Expect(page.Locator($"#order-{dead} li.failure span")).ToContainTextAsync(["Attempt 1", "Attempt 2", "Attempt 3", "dead letter"]);
        await Expect(page.Locator($"#order-{retried} li.failure span")).ToHaveTextAsync("Attempt 1 failed: The carrier did not answer.");
        Task<string> ColorOfAsync(string text) => page.Locator($"#order-{retried} li", new() { HasText = text }).Locator("b")
            .EvaluateAsync<string>("phase => getComputedStyle(phase).color");
        Assert.NotEqual(await ColorOfAsync("Shipped to Bergen"), await ColorOfAsync("Attempt 1"));
    }

    [Fact]
    public async Task Page_SecondClickComesBeforeOrJustAfterTheAnswer_PlacesOneOrder()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        var page = await OpenAsync(shop);
        await Expect(page.GetByLabel("Mug")).ToBeCheckedAsync();
        await StopTimersAsync(page);
        var requests = 0;
        page.Request += (_, request) => requests += request.Method == "POST" ? 1 : 0;

        await PlaceOrder(page).DblClickAsync();
        await Expect(page.Locator("form output")).ToHaveTextAsync("Your order is placed.");
        await page.Clock.RunForAsync(300);
        await PlaceOrder(page).ClickAsync(new() { Force = true });
        await Expect(page.Locator("article")).ToContainTextAsync("Tracking link sent");
        await page.Clock.RunForAsync(1000);
        Assert.Equal(1, requests);

        await PlaceOrder(page).ClickAsync();
        await Expect(page.Locator("article")).ToHaveCountAsync(2);
    }

    [Fact]
    public async Task Page_TheAnswerIsLostAndTheBuyerTriesAgain_PlacesOneOrder()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        var page = await OpenAsync(shop);
        async Task LoseAnswerAsync(IRoute route)
        {
            await route.FetchAsync();
            await route.AbortAsync();
        }

        await page.RouteAsync("**/orders", LoseAnswerAsync, new() { Times = 1 });

        await OrderAsync(page);
        await Expect(page.Locator("form output")).ToContainTextAsync("Try again");
        await PlaceOrder(page).ClickAsync();

        await Expect(page.Locator("form output")).ToHaveTextAsync("Your order is placed.");
        Assert.Single(shop.Recorder.Committed<OrderPlaced>());
    }

    [Fact]
    public async Task Page_TheShopStartsAgainOnANewDatabase_ShowsOnlyWhatIsInThat()
    {
        await using var deleted = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var first = new ShopApp(deleted);
        var port = first.Client.BaseAddress!.Port;
        await first.OrderAsync(new("Teapot"));
        var page = await OpenAsync(first);
        await Expect(page.Locator("article")).ToContainTextAsync("Tracking link sent");

        await first.DisposeAsync();
        await using var fresh = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var second = new ShopApp(fresh, port: port);
        await second.OrderAsync(new("Kettle", Quantity: 4));

        await Expect(page.Locator("li span")).ToHaveTextAsync(["4 × Kettle ordered", "There is not enough in stock.", "RolledBack"]);
        await Expect(page.Locator("article h2")).ToHaveTextAsync(["4 × Kettle"]);
    }

    [Fact]
    public async Task Page_TheDatabaseIsDeletedUnderTheRunningShop_SaysSoAndConfirmsNoOrder()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        var page = await OpenAsync(shop);
        await Expect(page.GetByText(Empty)).ToBeVisibleAsync();

        File.Delete(new SqliteConnectionStringBuilder(database.ConnectionString).DataSource);

        await Expect(page.GetByText(Trouble)).ToBeVisibleAsync();
        await Expect(page.GetByText(Empty)).ToBeHiddenAsync();
        await OrderAsync(page);
        await Expect(page.Locator("form output")).ToContainTextAsync("did not confirm");
    }

    [Fact]
    public async Task Page_TheDatabaseIsAwayAndComesBack_SaysSoAndRecovers()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Postgres);
        var server = new NpgsqlConnectionStringBuilder(database.ConnectionString);
        using var link = new NetworkLink(server.Host!, server.Port);
        (server.Host, server.Port) = (NetworkLink.Host, link.Port);
        await using var shop = new ShopApp(Store.Postgres, server.ConnectionString);
        await shop.OrderAsync(new("Teapot"));
        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();

        IPage page;
        using (link.Refuse())
        {
            page = await OpenAsync(shop);
            await Expect(page.GetByText(Trouble)).ToBeVisibleAsync();
            await Expect(page.GetByText(Empty)).ToBeHiddenAsync();
        }

        await Expect(page.Locator("article")).ToContainTextAsync("Shipped to Lisbon");
        await Expect(page.GetByText(Trouble)).ToBeHiddenAsync();
        await OrderAsync(page);
        await Expect(page.Locator("article h2")).ToHaveTextAsync(["1 × Mug", "1 × Teapot"]);
    }

    [Fact]
    public async Task Page_MoreOrdersThanItShows_SaysHowManyItLeavesOut()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        var page = await OpenAsync(shop);
        await Expect(page.GetByText(Empty)).ToBeVisibleAsync();
        await Expect(page.Locator("#older")).ToBeHiddenAsync();

        foreach (var quantity in Enumerable.Range(10, Board.MaxOrders + 2))
        {
            await shop.OrderAsync(new("Kettle", quantity));
        }

        await Expect(page.GetByText("Older ones that are not shown: 2.")).ToBeVisibleAsync();
        await Expect(page.Locator("article h2")).ToHaveTextAsync(Enumerable.Range(12, Board.MaxOrders).Reverse().Select(quantity => $"{quantity} × Kettle"));
    }

    [Fact]
    public async Task Page_InMoreTabsThanABrowserHasConnections_IsLiveInAllAlsoAfterTheFirstCloses()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        var browser = (await chromium.NewPageAsync()).Context.Browser!;
        await using var profile = await browser.NewContextAsync();
        profile.SetDefaultTimeout((float)Deadline.Limit.TotalMilliseconds);
        var tabs = new List<IPage>();
        while (tabs.Count < 8)
        {
            tabs.Add(await profile.NewPageAsync());
            await tabs[^1].GotoAsync(shop.Client.BaseAddress!.ToString());
        }

        await StopTimersAsync(tabs[0]);
        await tabs[0].CloseAsync();
        await OrderAsync(tabs[^1]);

        await Assert.AllAsync(tabs[1..], tab => Expect(tab.Locator("article")).ToContainTextAsync("Tracking link sent"));
    }

    private static ILocator PlaceOrder(IPage page) => page.GetByRole(AriaRole.Button, new() { Name = "Place order" });

    private static async Task OrderAsync(IPage page, string card = "valid")
    {
        await Expect(page.Locator("input:checked")).ToHaveCountAsync(1);
        await page.GetByLabel("Card").SelectOptionAsync(card);
        await PlaceOrder(page).ClickAsync();
    }

    /// <summary>In every tab of the page's profile. From then on, only the shop's events bring a page up to date.</summary>
    private static Task StopTimersAsync(IPage page) => page.Clock.PauseAtAsync(DateTime.UtcNow.AddHours(1));

    private async Task<IPage> OpenAsync(ShopApp shop)
    {
        var page = await chromium.NewPageAsync();
        await page.GotoAsync(shop.Client.BaseAddress!.ToString());
        return page;
    }
}
