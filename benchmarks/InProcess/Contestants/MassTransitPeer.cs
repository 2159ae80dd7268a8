using MassTransit;
using Microsoft.Extensions.DependencyInjection;
using IMediator = MassTransit.Mediator.IMediator;

namespace Benchmarks.InProcess.Contestants;

public sealed class MassTransitPeer : IContestant
{
    public Table[] Enters => [Tables.InlineOne, Tables.ScopeOne];

    public Task<Case[]> SetUpAsync()
    {
        Environment.SetEnvironmentVariable("MASSTRANSIT_USAGE_TELEMETRY", "false");

        // Called through a delegate: Mediator's generator takes any call named AddMediator for its own.
        Func<IServiceCollection, Action<IMediatorRegistrationConfigurator>, IServiceCollection> register =
            DependencyInjectionRegistrationExtensions.AddMediator;
        var container = register(new ServiceCollection(), c =>
            c.AddConsumers(typeof(Only), typeof(A), typeof(B), typeof(C), typeof(D), typeof(E)))
            .BuildServiceProvider().GetRequiredService<IMediator>();

        var instances = Bus.Factory.CreateMediator(c =>
        {
            c.Instance(new Only());
            c.Instance(new A());
            c.Instance(new B());
            c.Instance(new C());
            c.Instance(new D());
            c.Instance(new E());
        });

        return Task.FromResult<Case[]>(
        [
            new(Tables.ScopeOne, "MassTransit mediator", (t, n) => PublishAsync(container, new One(t), n)),
            new(Tables.ScopeFive, "MassTransit mediator", (t, n) => PublishAsync(container, new Five(t), n)),
            new(Tables.InlineOne, "MassTransit mediator", (t, n) => PublishAsync(instances, new One(t), n)),
            new(Tables.InlineFive, "MassTransit mediator", (t, n) => PublishAsync(instances, new Five(t), n)),
        ]);
    }

    private static async Task PublishAsync<T>(IMediator mediator, T e, int n) where T : class
    {
        for (var i = 0; i < n; i++) await mediator.Publish(e);
    }

    private static Task Hit(Tally tally) { tally.Hit(); return Task.CompletedTask; }

    public sealed record One(Tally Tally);
    public sealed record Five(Tally Tally);

    public sealed class Only : IConsumer<One> { public Task Consume(ConsumeContext<One> c) => Hit(c.Message.Tally); }
    public sealed class A : IConsumer<Five> { public Task Consume(ConsumeContext<Five> c) => Hit(c.Message.Tally); }
    public sealed class B : IConsumer<Five> { public Task Consume(ConsumeContext<Five> c) => Hit(c.Message.Tally); }
    public sealed class C : IConsumer<Five> { public Task Consume(ConsumeContext<Five> c) => Hit(c.Message.Tally); }
    public sealed class D : IConsumer<Five> { public Task Consume(ConsumeContext<Five> c) => Hit(c.Message.Tally); }
    public sealed class E : IConsumer<Five> { public Task Consume(ConsumeContext<Five> c) => Hit(c.Message.Tally); }
}
