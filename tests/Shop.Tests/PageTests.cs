using Microsoft.Playwright;
using Phased.Tests;
using static Microsoft.Playwright.Assertions;

namespace Shop.Tests;

public sealed class PageTests(Chromium chromium) : IClassFixture<Chromium>
{
    [Fact]
    public async Task Page_OrdersDeclinedPaidAndPaidLater_ShowsTheirTimelinesLive()
    {
        var page = await chromium.NewPageAsync();
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database);
        await page.GotoAsync(shop.Client.BaseAddress!.ToString());
        var latest = page.Locator("article").First;
        await page.GetByLabel("Kettle").CheckAsync();

        await OrderWithAsync(page, "declined");
        await Expect(latest.Locator("li span")).ToHaveTextAsync(["1 × Kettle ordered", "Stock reserved", "Payment declined", "Stock released", "RolledBack"]);
        await Expect(page.Locator("output")).ToHaveTextAsync("The payment was declined.");

        await OrderWithAsync(page, "valid");
        await Expect(latest).ToContainTextAsync("Shipped to Lisbon");
        await Expect(page.Locator("#product-Kettle")).ToContainTextAsync("2 in stock");

        await OrderWithAsync(page, "invoice");
        await page.GetByRole(AriaRole.Button, new() { Name = "Pay now" }).ClickAsync();
        await Expect(latest).ToContainTextAsync("Shipped to Lisbon");
        await Expect(latest.Locator("button")).ToBeHiddenAsync();

        await page.GetByRole(AriaRole.Link, new() { Name = "Event dashboard" }).ClickAsync();
        await Expect(page.GetByRole(AriaRole.Article, new() { Name = "OrderPlaced" }).First).ToContainTextAsync("3 fired");
    }

    private static async Task OrderWithAsync(IPage page, string card)
    {
        await page.GetByLabel("Card").SelectOptionAsync(card);
        await page.GetByRole(AriaRole.Button, new() { Name = "Place order" }).ClickAsync();
    }
}
