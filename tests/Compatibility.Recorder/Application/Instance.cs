using System.Diagnostics;
using Microsoft.Extensions.Hosting;

namespace Phased.Tests.Compatibility;

/// <summary>One running instance of the application.</summary>
public sealed class Instance(IHost host) : IAsyncDisposable
{
    public IServiceProvider Services => host.Services;

    public IOutbox Outbox => host.Services.GetRequiredService<IOutbox>();

    public static async Task<Instance> StartAsync(
        Databases databases,
        Reaction reaction,
        Action<OutboxOptions> outbox,
        Action<RabbitMqOptions>? broker = null)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        var services = builder.Services;
        services.AddSingleton(reaction);
        services.AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());
        services.AddDbContext<ShopDb>(databases.Shop.Configure).AddDbContext<LedgerDb>(databases.Ledger.Configure);

        var events = services.AddEvents()
            .AddPersistence<ShopDb>(o => outbox(o.Outbox))
            .AddPersistence<LedgerDb>(o => outbox(o.Outbox));
        if (broker is not null)
        {
            events.AddRabbitMq(broker);
        }

        var host = builder.Build();
        await host.StartAsync();
        return new Instance(host);
    }

    /// <summary>Fires the events in one transaction.</summary>
    public async Task CommitAsync(params object[] events)
    {
        await using var scope = host.Services.CreateAsyncScope();
        await CommitAsync(scope.ServiceProvider, events, qualifiers: []);
    }

    /// <summary>Fires an event with the sample tenant and trace.</summary>
    public async Task CommitWithContextAsync(object e, params QualifierAttribute[] qualifiers)
    {
        using var request = new Activity("request").SetParentId($"00-{Samples.TraceId}-b7ad6b7169203331-01");
        request.TraceStateString = Samples.TraceState;
        request.Start();

        await using var scope = host.Services.CreateAsyncScope();
        scope.ServiceProvider.GetRequiredService<Tenant>().Name = Samples.Tenant;
        await CommitAsync(scope.ServiceProvider, [e], qualifiers);
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        await ((IAsyncDisposable)host).DisposeAsync();
    }

    private static async Task CommitAsync(IServiceProvider services, object[] events, QualifierAttribute[] qualifiers)
    {
        var source = services.GetRequiredService<IEvent<object>>().Select(qualifiers);
        await using var transaction = await services.GetRequiredService<ShopDb>().Database.BeginTransactionAsync();
        foreach (var e in events)
        {
            await source.FireAsync(e);
        }

        await transaction.CommitAsync();
    }
}
