using System.Net;
using System.Net.Http.Json;
using Layered.Application;
using Layered.Domain;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Phased;
using Phased.Testing;
using Xunit;

namespace Layered.Tests;

public sealed class OnInMemoryProvider : OrderTests
{
    private readonly string _name = Guid.NewGuid().ToString();

    protected override void UseDatabase(DbContextOptionsBuilder options) => options.UseInMemoryDatabase(_name);
}

public sealed class OnSqliteInMemory : OrderTests, IDisposable
{
    private readonly SqliteConnection _connection = new("DataSource=:memory:");

    public OnSqliteInMemory() => _connection.Open();

    public void Dispose() => _connection.Dispose();

    protected override void UseDatabase(DbContextOptionsBuilder options) => options.UseSqlite(_connection);
}

public abstract class OrderTests
{
    private readonly InMemoryBroker _broker = new();

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task AnUnpaidOrderIsConfirmedAndExpiresAfterHalfAnHour()
    {
        await using var app = new OrderingApp(_broker, UseDatabase);
        var id = await PlaceKettleAsync(app);

        await app.Recorder.AdvanceAsync(TimeSpan.FromMinutes(29), Token);
        Assert.Equal(["ada: Please pay 40 EUR."], app.Mails);
        Assert.Equal("Unpaid", await StatusOfAsync(app, id));

        await app.Recorder.AdvanceAsync(TimeSpan.FromMinutes(1), Token);
        Assert.Equal("Expired", await StatusOfAsync(app, id));
    }

    [Fact]
    public async Task BillingHearsTheWholeEventAndItsPaymentSettlesTheOrder()
    {
        await using var app = new OrderingApp(_broker, UseDatabase);
        using var billing = await Billing.StartAsync(_broker);
        var (heard, paid) = (billing.Services.NextAsync<OrderPlaced>(Token), app.Services.NextAsync<OrderPaid>(Token));

        var id = await PlaceKettleAsync(app);
        Assert.Equivalent(app.Recorder.Fired<OrderPlaced>().Single(), await heard, strict: true);
        await billing.Services.GetRequiredService<IEvent<PaymentTaken>>().FireAsync(new(id), Token);
        await paid;

        await app.Recorder.AdvanceAsync(TimeSpan.FromHours(1), Token);
        Assert.Equal("Paid", await StatusOfAsync(app, id));
    }

    [Fact]
    public async Task ARefusedOrderLeavesNothingBehind()
    {
        await using var app = new OrderingApp(_broker, UseDatabase);

        var response = await app.CreateClient().PostAsJsonAsync("/orders", new PlaceOrder("ada", "piano"), Token);
        await app.Recorder.WaitUntilIdleAsync(Token);

        Assert.Equal(HttpStatusCode.Conflict, response.StatusCode);
        Assert.Equal("[]", await app.CreateClient().GetStringAsync("/orders", Token));
        Assert.Empty(app.Mails);
    }

    protected abstract void UseDatabase(DbContextOptionsBuilder options);

    private static async Task<Guid> PlaceKettleAsync(OrderingApp app)
    {
        var response = await app.CreateClient().PostAsJsonAsync("/orders", new PlaceOrder("ada", "kettle"), Token);
        return await response.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<Guid>(Token);
    }

    private static Task<string> StatusOfAsync(OrderingApp app, Guid id) => app.CreateClient().GetStringAsync($"/orders/{id}/status", Token);
}
