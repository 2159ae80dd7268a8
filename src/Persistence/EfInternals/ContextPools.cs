using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Internal;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// Sees which scope takes a context from a pool. Wrapping the context's registration shows the same, but only if that
/// registration comes before <c>AddPersistence</c>.
/// </summary>
internal static class ContextPools
{
    /// <summary>The service that both of EF's pooled forms register.</summary>
    public static Type PoolTypeOf<TContext>()
        where TContext : DbContext => typeof(IDbContextPool<TContext>);

    public static void Watch<TContext>(IServiceCollection services, Action<DbContext, IServiceProvider> onTaken)
        where TContext : DbContext
    {
        if (PrivateState.IsAvoided)
        {
            return;
        }

        // This wins over the service of AddDbContextPool whichever is added first, and without a pool nobody asks for it.
        services.AddScoped<IScopedDbContextLease<TContext>>(scope =>
        {
            var lease = new ScopedDbContextLease<TContext>(scope.GetRequiredService<IDbContextPool<TContext>>());
            onTaken(lease.Context, scope);
            return lease;
        });
    }
}
