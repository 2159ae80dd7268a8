using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Wolverine;
using Wolverine.Configuration;
using Wolverine.Runtime.Handlers;

namespace Benchmarks.InProcess.Contestants;

public sealed class WolverinePeer : IContestant
{
    public Table[] Enters => [Tables.InlineOne, Tables.BackgroundSingleton];

    public async Task<Case[]> SetUpAsync()
    {
        var inline = await StartAsync(o => o.Durability.Mode = DurabilityMode.MediatorOnly);
        var queues = await StartAsync(o =>
        {
            o.Durability.Mode = DurabilityMode.Solo;
            o.LocalQueueFor<Sequential>().BufferedInMemory().Sequential().TelemetryEnabled(false);
            o.LocalQueueFor<Parallel>().BufferedInMemory().TelemetryEnabled(false);
        });

        return
        [
            new(Tables.InlineOne, "Wolverine InvokeAsync", (t, n) => InvokeAsync(inline, new One(t), n)),
            new(Tables.InlineFive, "Wolverine InvokeAsync", (t, n) => InvokeAsync(inline, new Five(t), n)),
            new(Tables.BackgroundSingleton, "Wolverine buffered, sequential, 1024 in flight", (t, n) => PublishAsync(queues, new Sequential(t), t, n, 1024)),
            new(Tables.BackgroundSingleton, "Wolverine buffered, parallel, 1024 in flight", (t, n) => PublishAsync(queues, new Parallel(t), t, n, 1024)),
            new(Tables.BackgroundSingleton, "Wolverine buffered, parallel, unbounded", (t, n) => PublishAsync(queues, new Parallel(t), t, n, int.MaxValue)),
        ];
    }

    private static async Task<IMessageBus> StartAsync(Action<WolverineOptions> configure)
    {
        var host = await new HostBuilder().UseWolverine(o =>
        {
            o.UseRuntimeCompilation();
            o.Discovery.DisableConventionalDiscovery();
            foreach (var type in typeof(WolverinePeer).GetNestedTypes().Where(t => t.GetMethod("Handle") is not null))
                o.Discovery.IncludeType(type);
            o.Policies.Add<Quiet>();
            configure(o);
        }).StartAsync();
        return host.Services.CreateScope().ServiceProvider.GetRequiredService<IMessageBus>();
    }

    private static async Task InvokeAsync(IMessageBus bus, object e, int n)
    {
        for (var i = 0; i < n; i++) await bus.InvokeAsync(e);
    }

    // A buffered local queue has no bound of its own, so the producer holds itself back.
    private static async Task PublishAsync<T>(IMessageBus bus, T e, Tally tally, int n, int inFlight)
    {
        for (var i = 0; i < n; i++)
        {
            while (i - Volatile.Read(ref tally.Value) >= inFlight) await Task.Yield();
            await bus.PublishAsync(e);
        }
    }

    private sealed class Quiet : IHandlerPolicy
    {
        public void Apply(IReadOnlyList<HandlerChain> chains, JasperFx.CodeGeneration.GenerationRules rules, JasperFx.IServiceContainer container)
        {
            foreach (var chain in chains)
                (chain.TelemetryEnabled, chain.SuccessLogLevel, chain.ProcessingLogLevel) = (false, LogLevel.None, LogLevel.None);
        }
    }

    public sealed record One(Tally Tally);
    public sealed record Five(Tally Tally);
    public sealed record Sequential(Tally Tally);
    public sealed record Parallel(Tally Tally);

    public static class Only { public static void Handle(One e) => e.Tally.Hit(); }
    public static class A { public static void Handle(Five e) => e.Tally.Hit(); }
    public static class B { public static void Handle(Five e) => e.Tally.Hit(); }
    public static class C { public static void Handle(Five e) => e.Tally.Hit(); }
    public static class D { public static void Handle(Five e) => e.Tally.Hit(); }
    public static class E { public static void Handle(Five e) => e.Tally.Hit(); }
    public static class SequentialWorker { public static void Handle(Sequential e) => e.Tally.HitInBackground(); }
    public static class ParallelWorker { public static void Handle(Parallel e) => e.Tally.HitInBackground(); }
}
