using Mediator;
using Microsoft.Extensions.DependencyInjection;

namespace Benchmarks.MediatorScoped;

/// <summary>Mediator, generated with scoped handlers.</summary>
public static class ScopedMediator
{
    public static IServiceCollection Register(IServiceCollection services) => services.AddMediator(o =>
    {
        o.ServiceLifetime = ServiceLifetime.Scoped;
        o.GenerateTypesAsInternal = true;
    });

    public static async Task PublishInNewScopesAsync<T>(IServiceScopeFactory scopes, T e, int n) where T : INotification
    {
        for (var i = 0; i < n; i++)
        {
            await using var scope = scopes.CreateAsyncScope();
            await scope.ServiceProvider.GetRequiredService<IMediator>().Publish(e);
        }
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
