using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Wolverine;
using Wolverine.Attributes;
using Wolverine.EntityFrameworkCore;
using Wolverine.Postgresql;

namespace Benchmarks.Durable.Contestants;

public sealed class WolverineDefault() : WolverinePeer("default parallelism", "wolverine", parallelism: null);

/// <summary>Completions that wait at the same time share one UPDATE, so more workers make larger batches.</summary>
public sealed class WolverineWide() : WolverinePeer("32 workers", "wolverine_wide", parallelism: 32);

public abstract class WolverinePeer(string variant, string schema, int? parallelism) : Contestant
{
    public override string Name => $"Wolverine, {variant}";
    public override string[] Tables => [$"{schema}.wolverine_incoming_envelopes"];
    public override string PendingSql => $"select exists (select from {Tables[0]} where status <> 'Handled')";

    public override Task<IHost> StartAsync(string connectionString) => NewHost().UseWolverine(o =>
    {
        o.UseRuntimeCompilation();
        o.Discovery.DisableConventionalDiscovery().IncludeType(typeof(Handler));
        o.Durability.Mode = DurabilityMode.Solo;
        o.Durability.DurabilityMetricsEnabled = false;
        o.PersistMessagesWithPostgresql(connectionString, schema);

        // Maps the envelope into the model, so that it is saved in the same batch as the order.
        o.Services.AddDbContextWithWolverineIntegration<Db>(db => Configure(db, connectionString), schema);

        var queue = o.LocalQueueFor<OrderPlaced>().UseDurableInbox().TelemetryEnabled(false);
        if (parallelism is { } workers)
        {
            queue.MaximumParallelMessages(workers);
        }
    }).StartAsync();

    public override async Task PlaceOrderAsync(IServiceProvider scope, Order order)
    {
        var outbox = scope.GetRequiredService<IDbContextOutbox<Db>>();
        outbox.DbContext.Place(order);
        await outbox.PublishAsync(OrderPlaced.For(order));
        await outbox.SaveChangesAndFlushMessagesAsync();
    }

    public sealed class Db(DbContextOptions<Db> options) : ShopDb(options);

    public static class Handler
    {
        [WolverineLogging(telemetryEnabled: false, successLogLevel: LogLevel.None, executionLogLevel: LogLevel.None)]
        public static void Handle(OrderPlaced e) => Probe.Handled(e);
    }
}
