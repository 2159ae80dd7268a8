using Benchmarks.MediatorScoped;
using Mediator;
using Microsoft.Extensions.DependencyInjection;

namespace Benchmarks.InProcess.Contestants;

public sealed class MediatorPeer : IContestant
{
    public Table[] Enters => [Tables.InlineOne, Tables.ScopeOne];

    public Task<Case[]> SetUpAsync()
    {
        var services = new ServiceCollection()
            .AddMediator(o =>
            {
                o.ServiceLifetime = ServiceLifetime.Singleton;
                o.Assemblies = [typeof(MediatorPeer)];
                o.GenerateTypesAsInternal = true;
            })
            .BuildServiceProvider();
        var concrete = services.GetRequiredService<Mediator.Mediator>();
        var mediator = services.GetRequiredService<IMediator>();
        var scopes = ScopedMediator.Register(new ServiceCollection()).BuildServiceProvider().GetRequiredService<IServiceScopeFactory>();

        return Task.FromResult<Case[]>(
        [
            new(Tables.InlineOne, "Mediator, concrete class", async (t, n) =>
            {
                var e = new One(t);
                for (var i = 0; i < n; i++) await concrete.Publish(e);
            }),
            new(Tables.InlineFive, "Mediator, concrete class", async (t, n) =>
            {
                var e = new Five(t);
                for (var i = 0; i < n; i++) await concrete.Publish(e);
            }),
            new(Tables.InlineOne, "Mediator, IMediator", async (t, n) =>
            {
                var e = new One(t);
                for (var i = 0; i < n; i++) await mediator.Publish(e);
            }),
            new(Tables.InlineFive, "Mediator, IMediator", async (t, n) =>
            {
                var e = new Five(t);
                for (var i = 0; i < n; i++) await mediator.Publish(e);
            }),
            new(Tables.ScopeOne, "Mediator, scoped handlers", (t, n) => ScopedMediator.PublishInNewScopesAsync(scopes, new ScopedMediator.One(t), n)),
            new(Tables.ScopeFive, "Mediator, scoped handlers", (t, n) => ScopedMediator.PublishInNewScopesAsync(scopes, new ScopedMediator.Five(t), n)),
        ]);
    }

    private static ValueTask Hit(Tally tally) { tally.Hit(); return default; }

    public sealed record One(Tally Tally) : INotification;
    public sealed record Five(Tally Tally) : INotification;

    public sealed class Only : INotificationHandler<One> { public ValueTask Handle(One e, CancellationToken _) => Hit(e.Tally); }
    public sealed class A : INotificationHandler<Five> { public ValueTask Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class B : INotificationHandler<Five> { public ValueTask Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class C : INotificationHandler<Five> { public ValueTask Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class D : INotificationHandler<Five> { public ValueTask Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class E : INotificationHandler<Five> { public ValueTask Handle(Five e, CancellationToken _) => Hit(e.Tally); }
}
