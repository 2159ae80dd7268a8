using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Internal;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// Tells a context which scope built it, so that the observers of its entities' events run there. With plain
/// <c>AddDbContext</c> the options already say so; pools and factories share theirs among all scopes.
/// </summary>
internal static class ScopeBinding
{
    // Beside the context, not in its session: asking for that would run OnConfiguring before the context's first use.
    private static readonly ConditionalWeakTable<DbContext, IServiceProvider> Builders = [];

    /// <summary>The scope that last built or leased a context, if its options do not say.</summary>
    public static IServiceProvider? Find(DbContext context) => Builders.TryGetValue(context, out var scope) ? scope : null;

    public static void Forget(DbContext context) => _ = Builders.TryGetValue(context, out _) && Builders.Remove(context);

    public static Type PoolTypeOf(Type contextType) => typeof(IDbContextPool<>).MakeGenericType(contextType);

    public static void Add<TContext>(IServiceCollection services)
        where TContext : DbContext
    {
        var takesEvent = ContextType.Of<TContext>().TakesEvent;

        // This wins over the lease of AddDbContextPool whichever is added first, and without a pool nobody asks for it.
        services.AddScoped<IScopedDbContextLease<TContext>>(scope =>
        {
            var lease = new ScopedDbContextLease<TContext>(scope.GetRequiredService<IDbContextPool<TContext>>());
            Bind(lease.Context, scope);

            // Ahead of the handlers that the scope adds. The pool takes it off again.
            lease.Context.SavingChanges += static (context, _) => ContextSession.Find((DbContext)context!)?.BeginSavingHandlers();
            if (takesEvent)
            {
                FlowContexts.Add(new FlowEntry()).OnCreated(lease.Context);
            }

            return lease;
        });

        var sharesOptions = services.Any(service => service.ServiceType == typeof(IDbContextFactory<TContext>)
            || (service.ServiceType == typeof(DbContextOptions<TContext>) && service.Lifetime == ServiceLifetime.Singleton));
        for (var i = 0; sharesOptions && i < services.Count; i++)
        {
            if (services[i] is { IsKeyedService: false, Lifetime: ServiceLifetime.Scoped } service && service.ServiceType == typeof(TContext))
            {
                var create = service.ImplementationFactory ?? (scope => ActivatorUtilities.CreateInstance(scope, service.ImplementationType!));
                services[i] = new WrappedService(typeof(TContext), scope => Bind((TContext)create(scope), scope), ServiceLifetime.Scoped);
            }
        }
    }

    private static TContext Bind<TContext>(TContext context, IServiceProvider scope)
        where TContext : DbContext
    {
        Builders.AddOrUpdate(context, scope);
        return context;
    }
}
