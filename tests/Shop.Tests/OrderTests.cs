using System.Net;
using System.Net.Http.Json;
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
        Assert.Equal([new OrderPlaced(id, "Mug", 2, IdempotencyKey: null)], shop.Recorder.Committed<OrderPlaced>());
        Assert.Equal(["InProgress: 2 × Mug ordered", "InProgress: Stock reserved", "BeforeCompletion: Payment accepted"], timeline[..3]);
        Assert.Equal(
            ["AfterCompletion: Committed", "AfterSuccess: Confirmation sent", "AfterSuccess: Shipped to Lisbon", "AfterSuccess: Tracking link sent"],
            timeline[3..].Order());
        Assert.Equal(198, await shop.InStockAsync("Mug"));
        Assert.True(await shop.IsShippedAsync(id));
        Assert.Empty(shop.Logs.Problems.Where(entry => entry.Category.StartsWith("Phased", StringComparison.Ordinal)).ToList());
    }

    [Theory]
    [InlineData(1, "declined", new[] { "InProgress: Stock reserved", "BeforeCompletion: The payment was declined.", "AfterFailure: Stock released" })]
    [InlineData(4, "valid", new[] { "InProgress: There is not enough in stock." })]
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
        await using var shop = new ShopApp(database, ShopApp.RetryAtOnce);
        Assert.Equal("Healthy", await shop.Client.GetStringAsync("/health"));

        var (id, _) = await shop.OrderAsync(new("Mug", City: "Atlantis"));

        await Deadline.UntilAsync(async () => await shop.Client.GetStringAsync("/health") == "Degraded");
        Assert.Contains("No carrier delivers to Atlantis.", await shop.Client.GetStringAsync("/events/dead-letters"), StringComparison.Ordinal);
        Assert.False(await shop.IsShippedAsync(id));
    }

    [Fact]
    public async Task Order_PaidLaterAndShippedAtTheSecondAttempt_HasItsWholeStoryInTheJournal()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database, ShopApp.RetryAtOnce);
        shop.Services.GetRequiredService<IConfiguration>()["TimeToPay"] = "01:00:00";

        var (id, _) = await shop.OrderAsync(new("Mug", Card: Order.OnInvoice, City: "Bergen"));
        await shop.Client.PostAsync($"/orders/{id}/payment", content: null);

        await Deadline.UntilAsync(async () => (await shop.StoryAsync(id)).Count(delivery => delivery.FinishedAt is not null) == 4);
        var story = await shop.StoryAsync(id);
        string? CauseOf(Delivery delivery) => delivery.CausedBy is { } cause ? story.Single(other => other.EventId == cause).EventName : null;
        Assert.Equal(["order.placed", "payment.overdue", "invoice.paid", "order.shipped"], story.Select(delivery => delivery.EventName));
        Assert.Equal([null, "order.placed", null, "invoice.paid"], story.Select(CauseOf));
        Assert.Equal(
            [DeliveryState.Delivered, DeliveryState.Cancelled, DeliveryState.Delivered, DeliveryState.Delivered],
            story.Select(delivery => delivery.State));
        Assert.Equal([1, 0, 2, 1], story.Select(delivery => delivery.Attempts));
    }

    [Fact]
    public async Task Order_SentAgainWithItsKey_IsAnsweredWithTheFirst()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database);
        var form = new OrderForm("Kettle", IdempotencyKey: "key");

        var first = await shop.OrderAsync(form);
        var again = await shop.OrderAsync(form);
        var other = await shop.OrderAsync(form with { Quantity = 2 });

        Assert.Equal(first.Id, again.Id);
        Assert.Equal(HttpStatusCode.OK, again.Response.StatusCode);
        Assert.Equal(HttpStatusCode.Conflict, other.Response.StatusCode);
        Assert.Single(shop.Recorder.Fired<OrderPlaced>());
    }

    [Fact]
    public async Task Orders_RacingWithOneKey_PlaceOneAndGiveBackTheOthersStock()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database, services => services.AddSingleton<Rendezvous>().AddEvents().AddMiddleware<Rendezvous>());
        var form = new OrderForm("Kettle", IdempotencyKey: "key");

        var answers = await Task.WhenAll(shop.OrderAsync(form), shop.OrderAsync(form));

        Assert.Equal([HttpStatusCode.OK, HttpStatusCode.Created], answers.Select(answer => answer.Response.StatusCode).Order());
        Assert.Equal(answers[0].Id, answers[1].Id);
        await Deadline.UntilAsync(async () => await shop.InStockAsync("Kettle") == 2);
        await shop.Recorder.WaitUntilIdleAsync().WithDeadline();
        Assert.Single(shop.Recorder.Committed<OrderShipped>());
    }

    [Fact]
    public async Task Orders_RacingWithOneKeyForTheLastStock_AreNotRefused()
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var shop = new ShopApp(database, services => services.AddSingleton<Rendezvous>().AddEvents().AddMiddleware<Rendezvous>());
        var form = new OrderForm("Kettle", Quantity: 3, IdempotencyKey: "key");

        var answers = await Task.WhenAll(shop.OrderAsync(form), shop.OrderAsync(form));

        var statuses = answers.Select(answer => answer.Response.StatusCode).ToList();
        Assert.True(statuses.Remove(HttpStatusCode.Created));
        Assert.Contains(statuses[0], new[] { HttpStatusCode.OK, HttpStatusCode.Conflict });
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

    /// <summary>Holds the first order at its first observer until a second is there too.</summary>
    private sealed class Rendezvous : IObserverMiddleware
    {
        private readonly TaskCompletionSource _met = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private int _arrived;

        public async ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
        {
            if (call.Payload is OrderPlaced)
            {
                if (Interlocked.Increment(ref _arrived) == 2)
                {
                    _met.SetResult();
                }

                await _met.Task.WithDeadline();
            }

            await next(call);
        }
    }
}
