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

        var (one, five) = (singleton.GetRequiredService<IEvent<One>>(), singleton.GetRequiredService<IEvent<Five>>());
        var (oneAwaited, fiveAwaited) = (singleton.GetRequiredService<IEvent<OneAwaited>>(), singleton.GetRequiredService<IEvent<FiveAwaited>>());

        Case[] InScopes<T>(Table table, Func<Tally, T> create) where T : notnull =>
        [
            new(table, "Phased, registered as scoped", (t, n) => FireInNewScopesAsync(scoped, create(t), n)),
            new(table, "Phased, not registered", (t, n) => FireInNewScopesAsync(unregistered, create(t), n)),
            new(table, "Phased makes the scope, registered as scoped", (t, n) => FireAsync(scoped, create(t), n)),
            new(table, "Phased makes the scope, not registered", (t, n) => FireAsync(unregistered, create(t), n)),
        ];

        // Like the loops of Mediator and the direct calls, each of these is written for its own event type.
        return
        [
            new(Tables.InlineOne, "Phased Fire, void", (t, n) => { var e = new One(t); for (var i = 0; i < n; i++) one.Fire(e); return Task.CompletedTask; }),
            new(Tables.InlineFive, "Phased Fire, void", (t, n) => { var e = new Five(t); for (var i = 0; i < n; i++) five.Fire(e); return Task.CompletedTask; }),
            new(Tables.InlineOne, "Phased FireAsync, void", async (t, n) => { var e = new One(t); for (var i = 0; i < n; i++) await one.FireAsync(e); }),
            new(Tables.InlineFive, "Phased FireAsync, void", async (t, n) => { var e = new Five(t); for (var i = 0; i < n; i++) await five.FireAsync(e); }),
            new(Tables.InlineOne, "Phased FireAsync, ValueTask", async (t, n) => { var e = new OneAwaited(t); for (var i = 0; i < n; i++) await oneAwaited.FireAsync(e); }),
            new(Tables.InlineFive, "Phased FireAsync, ValueTask", async (t, n) => { var e = new FiveAwaited(t); for (var i = 0; i < n; i++) await fiveAwaited.FireAsync(e); }),
            .. InScopes(Tables.ScopeOne, t => new OneAwaited(t)),
            .. InScopes(Tables.ScopeFive, t => new FiveAwaited(t)),
        ];
    }

    private static Task<IServiceProvider> StartAsync(ServiceLifetime? lifetime) => PhasedHost.StartAsync(services =>
    {
        foreach (var type in lifetime is null ? [] : Classes)
        {
            services.Add(new ServiceDescriptor(type, type, lifetime!.Value));
        }
    });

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
