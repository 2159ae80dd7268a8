using System.Threading.Channels;
using MediatR;
using Microsoft.Extensions.DependencyInjection;

namespace Benchmarks.InProcess.Contestants;

public sealed class MediatRPeer : IContestant
{
    public Table[] Enters => [Tables.InlineOne, Tables.ScopeOne, Tables.BackgroundScoped];

    public Task<Case[]> SetUpAsync()
    {
        var transient = Build(ServiceLifetime.Transient); // What assembly scanning registers.
        var singleton = Build(ServiceLifetime.Singleton);
        var scoped = Build(ServiceLifetime.Scoped).GetRequiredService<IServiceScopeFactory>();
        var scopes = transient.GetRequiredService<IServiceScopeFactory>();
        var channel = Channel.CreateBounded<Queued>(new BoundedChannelOptions(1024) { SingleReader = true });
        _ = Task.Run(() => ConsumeAsync(channel.Reader, scopes));

        return Task.FromResult<Case[]>(
        [
            new(Tables.InlineOne, "MediatR, singleton handlers", (t, n) => PublishAsync(singleton, new One(t), n)),
            new(Tables.InlineFive, "MediatR, singleton handlers", (t, n) => PublishAsync(singleton, new Five(t), n)),
            new(Tables.ScopeOne, "MediatR, transient handlers", (t, n) => PublishInNewScopesAsync(scopes, new One(t), n)),
            new(Tables.ScopeFive, "MediatR, transient handlers", (t, n) => PublishInNewScopesAsync(scopes, new Five(t), n)),
            new(Tables.ScopeOne, "MediatR, scoped handlers", (t, n) => PublishInNewScopesAsync(scoped, new One(t), n)),
            new(Tables.ScopeFive, "MediatR, scoped handlers", (t, n) => PublishInNewScopesAsync(scoped, new Five(t), n)),
            new(Tables.BackgroundScoped, "Channel, scope and MediatR", (t, n) => WriteAsync(channel.Writer, new(t), n), IsLimit: true),
        ]);
    }

    private static ServiceProvider Build(ServiceLifetime lifetime)
    {
        IServiceCollection services = new ServiceCollection();
        services.AddMediatR(c => c.RegisterServicesFromAssemblyContaining<IPublisher>()); // Finds no handlers.
        foreach (var type in typeof(MediatRPeer).GetNestedTypes().Where(t => !t.IsAssignableTo(typeof(INotification))))
            services.Add(new ServiceDescriptor(type.GetInterfaces().Single(), type, lifetime));
        return services.BuildServiceProvider();
    }

    private static async Task PublishAsync<T>(IServiceProvider services, T e, int n) where T : INotification
    {
        var publisher = services.GetRequiredService<IMediator>();
        for (var i = 0; i < n; i++) await publisher.Publish(e);
    }

    private static async Task PublishInNewScopesAsync<T>(IServiceScopeFactory scopes, T e, int n) where T : INotification
    {
        for (var i = 0; i < n; i++)
        {
            await using var scope = scopes.CreateAsyncScope();
            await scope.ServiceProvider.GetRequiredService<IMediator>().Publish(e);
        }
    }

    private static async Task WriteAsync(ChannelWriter<Queued> writer, Queued e, int n)
    {
        for (var i = 0; i < n; i++) await writer.WriteAsync(e);
    }

    private static async Task ConsumeAsync(ChannelReader<Queued> reader, IServiceScopeFactory scopes)
    {
        while (await reader.WaitToReadAsync())
        {
            while (reader.TryRead(out var e))
            {
                await using var scope = scopes.CreateAsyncScope();
                await scope.ServiceProvider.GetRequiredService<IMediator>().Publish(e);
            }
        }
    }

    private static Task Hit(Tally tally) { tally.Hit(); return Task.CompletedTask; }

    public sealed record One(Tally Tally) : INotification;
    public sealed record Five(Tally Tally) : INotification;
    public sealed record Queued(Tally Tally) : INotification;

    public sealed class Only : INotificationHandler<One> { public Task Handle(One e, CancellationToken _) => Hit(e.Tally); }
    public sealed class A : INotificationHandler<Five> { public Task Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class B : INotificationHandler<Five> { public Task Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class C : INotificationHandler<Five> { public Task Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class D : INotificationHandler<Five> { public Task Handle(Five e, CancellationToken _) => Hit(e.Tally); }
    public sealed class E : INotificationHandler<Five> { public Task Handle(Five e, CancellationToken _) => Hit(e.Tally); }

    public sealed class Worker : INotificationHandler<Queued>
    {
        public Task Handle(Queued e, CancellationToken _) { e.Tally.HitInBackground(); return Task.CompletedTask; }
    }
}
