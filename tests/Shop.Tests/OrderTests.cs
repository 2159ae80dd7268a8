using System.Net;
using System.Net.Http.Json;
using System.Net.ServerSentEvents;
using System.Text.Json;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;

namespace Shop.Tests;

public sealed class SqliteOrderTests() : OrderTests(Store.Sqlite);

public sealed class PostgresOrderTests() : OrderTests(Store.Postgres);

public abstract class OrderTests(Store store)
{
    [Fact]
    public async Task Order_Paid_IsReservedConfirmedAndShipped()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);

        var (id, response) = await shop.OrderAsync(new("Mug", Quantity: 2));
        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();

        var timeline = await shop.TimelineAsync(id);
        Assert.Equal(HttpStatusCode.Created, response.StatusCode);
        Assert.Equal([new OrderPlaced(id, "Mug", 2)], shop.Recorder.Committed<OrderPlaced>());
        Assert.Equal(["InProgress: 2 × Mug ordered", "InProgress: Stock reserved", "BeforeCompletion: Payment accepted"], timeline[..3]);
        Assert.Equal(["AfterCompletion: Committed", "AfterSuccess: Confirmation sent", "AfterSuccess: Shipped to Lisbon"], timeline[3..].Order());
        Assert.Equal(198, await shop.InStockAsync("Mug"));
        Assert.True(await shop.IsShippedAsync(id));
        Assert.Empty(shop.Logs.Problems.Where(entry => entry.Category.StartsWith("Phased", StringComparison.Ordinal)).ToList());
    }

    [Theory]
    [InlineData(1, "declined", new[] { "InProgress: Stock reserved", "BeforeCompletion: Payment declined", "AfterFailure: Stock released" })]
    [InlineData(4, "valid", new[] { "InProgress: Not enough in stock" })]
    public async Task Order_Refused_LeavesNoOrderAndTheStockAsItWas(int quantity, string card, string[] steps)
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);

        var (id, response) = await shop.OrderAsync(new("Kettle", quantity, card));

        // An order that was never saved fails when its request's scope ends, which is just after the response.
        await Deadline.UntilAsync(async () => (await shop.TimelineAsync(id)).Contains("AfterCompletion: RolledBack"));
        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();
        Assert.Equal(HttpStatusCode.UnprocessableEntity, response.StatusCode);
        Assert.Equal(steps, (await shop.TimelineAsync(id))[1..^1]);
        Assert.Single(shop.Recorder.Fired<OrderPlaced>());
        Assert.Empty(shop.Recorder.Committed<OrderPlaced>());
        Assert.Equal(3, await shop.InStockAsync("Kettle"));
        Assert.Equal(HttpStatusCode.NotFound, (await shop.Client.GetAsync($"/orders/{id}")).StatusCode);
        Assert.Empty(shop.Logs.Problems.Where(entry => entry.Category.StartsWith("Phased", StringComparison.Ordinal)).ToList());
    }

    [Fact]
    public async Task Order_OnInvoice_IsShippedWhenPaidAndItsTimeoutIsGone()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);
        shop.Services.GetRequiredService<IConfiguration>()["TimeToPay"] = "01:00:00";
        var (id, _) = await shop.OrderAsync(new("Kettle", Card: Order.OnInvoice));
        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();
        Assert.False(await shop.IsShippedAsync(id));
        Assert.Equal(1, (await shop.Services.GetRequiredService<IOutbox>().GetStatusAsync()).Pending);

        var payment = await shop.Client.PostAsync($"/orders/{id}/payment", content: null);

        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();
        Assert.Equal(HttpStatusCode.NoContent, payment.StatusCode);
        Assert.True(await shop.IsShippedAsync(id));
        Assert.Equal(0, (await shop.Services.GetRequiredService<IOutbox>().GetStatusAsync()).Pending);
    }

    [Fact]
    public async Task Order_OnInvoiceAndNotPaidInTime_ReleasesItsStockAndTakesNoPayment()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);
        shop.Services.GetRequiredService<IConfiguration>()["TimeToPay"] = "00:00:00";

        var (id, _) = await shop.OrderAsync(new("Kettle", Card: Order.OnInvoice));

        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();
        Assert.Contains("AfterSuccess: Not paid in time", await shop.TimelineAsync(id));
        Assert.Equal(3, await shop.InStockAsync("Kettle"));
        Assert.Equal(HttpStatusCode.Conflict, (await shop.Client.PostAsync($"/orders/{id}/payment", content: null)).StatusCode);
        Assert.False(await shop.IsShippedAsync(id));
    }

    [Fact]
    public async Task Orders_AtOnceOnTwoInstances_NeverOversellAndShipOnce()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        var shops = await Task.WhenAll(Task.Run(() => new ShopApp(database)), Task.Run(() => new ShopApp(database)));
        await using var first = shops[0];
        await using var second = shops[1];

        var orders = await Task.WhenAll(Enumerable.Range(0, 8).Select(number => shops[number % 2].OrderAsync(new("Kettle"))));
        await Task.WhenAll(shops.Select(shop => shop.Recorder.WaitUntilIdleAsync())).WithDeadline();

        var accepted = orders.Where(order => order.Response.IsSuccessStatusCode).ToList();
        Assert.Equal(3, accepted.Count);
        Assert.Equal(0, await second.InStockAsync("Kettle"));
        await Assert.AllAsync(accepted, async order => Assert.Single(await first.TimelineAsync(order.Id), "AfterSuccess: Shipped to Lisbon"));
    }

    [Fact]
    public async Task Order_TakenByAnInstanceThatStopsBeforeShipping_IsShippedByTheNext()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        Guid id;
        await using (var first = new ShopApp(database, services => services.AddEvents().AddPersistence<ShopDb>(options => options.Outbox.RunWorker = false)))
        {
            (id, _) = await first.OrderAsync(new("Teapot"));
            Assert.False(await first.IsShippedAsync(id));
        }

        await using var next = new ShopApp(database);
        await next.Recorder.WaitUntilIdleAsync().WithDeadline();

        Assert.True(await next.IsShippedAsync(id));
    }

    [Fact]
    public async Task Order_ToAtlantis_BecomesADeadLetterInTheDashboardAndTheHealthCheck()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(
            database, services => services.AddEvents().AddPersistence<ShopDb>(options => options.Outbox.FirstRetryDelay = TimeSpan.FromMilliseconds(1)));
        Assert.Equal("Healthy", await shop.Client.GetStringAsync("/health"));

        var (id, _) = await shop.OrderAsync(new("Mug", City: "Atlantis"));

        await Deadline.UntilAsync(async () => await shop.Client.GetStringAsync("/health") == "Degraded");
        Assert.Contains("No carrier delivers to Atlantis.", await shop.Client.GetStringAsync("/events/dead-letters"), StringComparison.Ordinal);
        Assert.False(await shop.IsShippedAsync(id));
    }

    [Fact]
    public async Task Timeline_Followed_SendsThePastAndThenEachNewStep()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);
        var (earlier, _) = await shop.OrderAsync(new("Mug"));
        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();
        await using var stream = await shop.Client.GetStreamAsync("/timeline");
        var messages = SseParser.Create(stream, (_, data) => JsonSerializer.Deserialize<Step[]>(data, JsonSerializerOptions.Web)!).EnumerateAsync();

        var (later, _) = await shop.OrderAsync(new("Teapot", Card: "declined"));
        var received = await messages.Take(6).Select(message => message.Data).ToListAsync().AsTask().WithDeadline();

        Assert.Equal(Enumerable.Repeat(earlier, 6), received[0].Select(step => step.OrderId));
        Assert.Equal(await shop.TimelineAsync(later), received[1..].Select(Assert.Single).Select(step => $"{step.Phase}: {step.Text}"));
    }

    [Fact]
    public async Task Order_Invalid_IsABadRequestAndFiresNothing()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);

        foreach (var form in new object[] { new { Product = "Mug", Quantity = -5 }, new { Quantity = 1 }, new { Product = "Mug", City = (string?)null } })
        {
            Assert.Equal(HttpStatusCode.BadRequest, (await shop.Client.PostAsJsonAsync("/orders", form)).StatusCode);
        }

        Assert.Empty(shop.Recorder.Fired<OrderPlaced>());
    }
}
