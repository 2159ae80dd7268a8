using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Hooks a context whose options are built by hand. Those that <c>AddDbContext</c> builds need no such call.</summary>
public static class ContextOptionsExtensions
{
    /// <summary>
    /// Has the contexts with these options fire the events of their entities, and lets other events join their saves and
    /// transactions. A fire names such a context with <c>In(db)</c>, unless the container has built it.
    /// </summary>
    /// <param name="options">The options of a context whose class was given to <c>AddPersistence</c>.</param>
    /// <param name="services">The application's provider, or one of its scopes.</param>
    /// <exception cref="InvalidOperationException">The class was not given to <c>AddPersistence</c>.</exception>
    public static DbContextOptionsBuilder UseEvents(this DbContextOptionsBuilder options, IServiceProvider services)
    {
        ArgumentNullException.ThrowIfNull(options);
        ArgumentNullException.ThrowIfNull(services);

        // Options that name no class leave the check to the context's first use.
        var type = options.Options.ContextType;
        if (services.GetService<ContextRegistry>() is not { } registry || (type != typeof(DbContext) && registry.Find(type) is null))
        {
            throw new InvalidOperationException(
                $"Cannot call UseEvents: {HookFaults.NotAdded(type == typeof(DbContext) ? "TContext" : TypeNames.Of(type))}");
        }

        ((IDbContextOptionsBuilderInfrastructure)options).AddOrUpdateExtension(new HookExtension(registry, type, services));
        return options;
    }

    /// <inheritdoc cref="UseEvents(DbContextOptionsBuilder, IServiceProvider)"/>
    /// <typeparam name="TContext">The class of the context.</typeparam>
    public static DbContextOptionsBuilder<TContext> UseEvents<TContext>(
        this DbContextOptionsBuilder<TContext> options, IServiceProvider services)
        where TContext : DbContext => (DbContextOptionsBuilder<TContext>)UseEvents((DbContextOptionsBuilder)options, services);
}
