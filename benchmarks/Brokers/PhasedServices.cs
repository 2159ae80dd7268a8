using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;
using Phased.Messaging;

namespace Benchmarks.Brokers;

/// <summary>A shop that publishes through its outbox, and a warehouse that records each message in its inbox.</summary>
internal sealed class PhasedServices(IHost shop, IHost warehouse, Func<Task<IHost>> startWarehouse) : IAsyncDisposable
{
    private IHost _warehouse = warehouse;

    public static async Task<PhasedServices> StartAsync(Stage stage, IBroker broker)
    {
        Task<IHost> StartWarehouseAsync() => StartAsync(stage, broker, "warehouse", o => o.Subscribe<OrderPlaced>(concurrency: Stage.Workers));
        var warehouse = await StartWarehouseAsync();
        return new(await StartAsync(stage, broker, "shop", o => o.Publish<OrderPlaced>()), warehouse, StartWarehouseAsync);
    }

    /// <summary>Starts it again when the broker has all that was fired meanwhile.</summary>
    public async Task WhileWarehouseIsStoppedAsync(Func<Task> fire)
    {
        await StopAsync(_warehouse);
        await fire();
        while ((await shop.Services.GetRequiredService<IOutbox>().GetStatusAsync()).Pending > 0)
        {
            await Task.Delay(200);
        }

        _warehouse = await startWarehouse();
    }

    public Task StreamAsync(int count) => Stage.InParallelAsync((count + Stage.Batch - 1) / Stage.Batch, Stage.Workers, async batch =>
    {
        await using var scope = shop.Services.CreateAsyncScope();
        await scope.ServiceProvider.GetRequiredService<ITransactions>().RunAsync(async (services, token) =>
        {
            var placed = services.GetRequiredService<IEvent<OrderPlaced>>();
            for (var i = batch * Stage.Batch; i < Math.Min(count, (batch + 1) * Stage.Batch); i++)
            {
                await placed.FireAsync(OrderPlaced.New(), token);
            }
        });
    });

    public Task PlaceOrdersAsync(int count) => Stage.InParallelAsync(count, Stage.Workers, async _ =>
    {
        var placed = OrderPlaced.New();
        await using var scope = shop.Services.CreateAsyncScope();
        var db = scope.ServiceProvider.GetRequiredService<ShopDb>();
        db.Orders.Add(new Order(placed.OrderId));
        await scope.ServiceProvider.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(placed);
        await db.SaveChangesAsync();
    });

    public async ValueTask DisposeAsync()
    {
        await StopAsync(shop);
        await StopAsync(_warehouse);
    }

    private static async Task StopAsync(IHost host)
    {
        await host.StopAsync();
        host.Dispose();
    }

    private static async Task<IHost> StartAsync(Stage stage, IBroker broker, string service, Action<MessagingOptions> types)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton(stage).AddDbContextPool<ShopDb>(o => o.UseNpgsql(stage.ConnectionString));
        var events = builder.Services.AddEvents(o => o.ObserverFilter = _ => service == "warehouse").AddPersistence<ShopDb>();
        broker.AddPhased(events, stage.Name, types + (o => o.Service = service));
        var host = builder.Build();
        await host.StartAsync();
        return host;
    }
}
