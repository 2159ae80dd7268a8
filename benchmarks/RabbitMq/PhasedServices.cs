using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

namespace Benchmarks.RabbitMq;

/// <summary>A shop that publishes through its outbox, and a warehouse that records each message in its inbox.</summary>
internal sealed class PhasedServices(IHost shop, IHost warehouse) : IAsyncDisposable
{
    public static async Task<PhasedServices> StartAsync(Stage stage)
    {
        stage.RemoveAtEnd(stage.Name, $"{stage.Name}.warehouse", $"{stage.Name}.warehouse.dead");
        var warehouse = await StartAsync(stage, "warehouse", observes: true, o => o.Subscribe<OrderPlaced>(concurrency: Stage.Workers));
        return new PhasedServices(await StartAsync(stage, "shop", observes: false, o => o.Publish<OrderPlaced>()), warehouse);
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
        foreach (var host in new[] { shop, warehouse })
        {
            await host.StopAsync();
            host.Dispose();
        }
    }

    private static async Task<IHost> StartAsync(Stage stage, string service, bool observes, Action<RabbitMqOptions> types)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton(stage).AddDbContextPool<ShopDb>(o => o.UseNpgsql(stage.ConnectionString));
        builder.Services.AddEvents(o => o.ObserverFilter = _ => observes).AddPersistence<ShopDb>().AddRabbitMq(o =>
        {
            (o.Uri, o.Exchange, o.Service) = (stage.Broker, stage.Name, service);
            types(o);
        });
        var host = builder.Build();
        await host.StartAsync();
        return host;
    }
}
