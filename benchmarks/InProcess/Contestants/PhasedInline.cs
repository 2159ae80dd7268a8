using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Benchmarks.InProcess.Contestants;

/// <summary>Phased with in-progress observers, as singletons and in a new scope for each event.</summary>
internal sealed class PhasedInline : IContestant
{
    private static readonly Type[] Classes = [typeof(A), typeof(B), typeof(C), typeof(D), typeof(E)];

    public Table[] Enters => [Tables.InlineOne, Tables.ScopeOne];

    public async Task<Case[]> SetUpAsync()
    {
        var singleton = await StartAsync(ServiceLifetime.Singleton);
        var scoped = await StartAsync(ServiceLifetime.Scoped);
        var unregistered = await StartAsync(lifetime: null);

        Case[] Cases<TVoid, TTask>(Table inline, Table inScope, Func<Tally, TVoid> plain, Func<Tally, TTask> awaited)
            where TVoid : notnull
            where TTask : notnull =>
        [
            new(inline, "Phased Fire, void", (t, n) => Fire(singleton, plain(t), n)),
            new(inline, "Phased Fire, ValueTask", (t, n) => Fire(singleton, awaited(t), n)),
            new(inline, "Phased FireAsync, void", (t, n) => FireAsync(singleton, plain(t), n)),
            new(inline, "Phased FireAsync, ValueTask", (t, n) => FireAsync(singleton, awaited(t), n)),
            new(inScope, "Phased, registered as scoped", (t, n) => FireInNewScopesAsync(scoped, awaited(t), n)),
            new(inScope, "Phased, not registered", (t, n) => FireInNewScopesAsync(unregistered, awaited(t), n)),
            new(inScope, "Phased makes the scope, registered as scoped", (t, n) => FireAsync(scoped, awaited(t), n)),
            new(inScope, "Phased makes the scope, not registered", (t, n) => FireAsync(unregistered, awaited(t), n)),
        ];

        return
        [
            .. Cases(Tables.InlineOne, Tables.ScopeOne, t => new One(t), t => new OneAwaited(t)),
            .. Cases(Tables.InlineFive, Tables.ScopeFive, t => new Five(t), t => new FiveAwaited(t)),
        ];
    }

    private static Task<IServiceProvider> StartAsync(ServiceLifetime? lifetime) => PhasedHost.StartAsync(services =>
    {
        foreach (var type in lifetime is null ? [] : Classes)
        {
            services.Add(new ServiceDescriptor(type, type, lifetime!.Value));
        }
    });

    private static Task Fire<T>(IServiceProvider root, T e, int n) where T : notnull
    {
        var source = root.GetRequiredService<IEvent<T>>();
        for (var i = 0; i < n; i++) source.Fire(e);
        return Task.CompletedTask;
    }

    private static async Task FireAsync<T>(IServiceProvider root, T e, int n) where T : notnull
    {
        var source = root.GetRequiredService<IEvent<T>>();
        for (var i = 0; i < n; i++) await source.FireAsync(e);
    }

    private static async Task FireInNewScopesAsync<T>(IServiceProvider root, T e, int n) where T : notnull
    {
        var scopes = root.GetRequiredService<IServiceScopeFactory>();
        for (var i = 0; i < n; i++)
        {
            await using var scope = scopes.CreateAsyncScope();
            await scope.ServiceProvider.GetRequiredService<IEvent<T>>().FireAsync(e);
        }
    }

    private static ValueTask Hit(Tally tally) { tally.Hit(); return default; }

    public sealed record One(Tally Tally);
    public sealed record Five(Tally Tally);
    public sealed record OneAwaited(Tally Tally);
    public sealed record FiveAwaited(Tally Tally);

    public sealed class A
    {
        public void On([Observes] One e) => e.Tally.Hit();
        public void On([Observes] Five e) => e.Tally.Hit();
        public ValueTask On([Observes] OneAwaited e) => Hit(e.Tally);
        public ValueTask On([Observes] FiveAwaited e) => Hit(e.Tally);
    }

    public sealed class B
    {
        public void On([Observes] Five e) => e.Tally.Hit();
        public ValueTask On([Observes] FiveAwaited e) => Hit(e.Tally);
    }

    public sealed class C
    {
        public void On([Observes] Five e) => e.Tally.Hit();
        public ValueTask On([Observes] FiveAwaited e) => Hit(e.Tally);
    }

    public sealed class D
    {
        public void On([Observes] Five e) => e.Tally.Hit();
        public ValueTask On([Observes] FiveAwaited e) => Hit(e.Tally);
    }

    public sealed class E
    {
        public void On([Observes] Five e) => e.Tally.Hit();
        public ValueTask On([Observes] FiveAwaited e) => Hit(e.Tally);
    }
}
