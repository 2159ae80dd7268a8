using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts Phased's services among those of EF's in-memory provider, which the package does not reference.</summary>
internal static class InMemoryProvider
{
    public const string Name = "Microsoft.EntityFrameworkCore.InMemory";

    private static readonly ConditionalWeakTable<object, EfInMemoryConnection> Connections = [];

    /// <param name="services">EF's own services.</param>
    /// <param name="ofProvider">What the provider adds to them.</param>
    /// <param name="options">The options for which they are built.</param>
    public static void AddTo(IServiceCollection services, IServiceCollection ofProvider, IDbContextOptions options)
    {
        ServiceDescriptor Find(Type type) => ofProvider.Last(service => service.ServiceType == type);

        var (databases, creators) = (Find(typeof(IDatabase)), Find(typeof(IDatabaseCreator)));
        services.AddScoped(scope => FindConnection(scope, databases));
        services.AddScoped<IMemoryDatabase, EfInMemoryDatabase>();
        services.Replace(ServiceDescriptor.Scoped<IDbContextTransactionManager, EfInMemoryTransactions>());
        MemoryWrites.AddTo(services, databases);
        services.Replace(ServiceDescriptor.Scoped<IDatabaseCreator>(scope => new EfInMemoryCreator(
            (IDatabaseCreator)WrappedService.Build(creators, new WithProvidersDatabase(scope, databases)),
            scope.GetRequiredService<EfInMemoryConnection>())));
        ShareSingletons(services, ofProvider, options);
    }

    /// <summary>
    /// The provider keeps its databases in singletons of its own, and the hook gives a context other services. A test that fills or
    /// reads a database through options without the hook must still find the same one by its name.
    /// </summary>
    private static void ShareSingletons(IServiceCollection services, IServiceCollection ofProvider, IDbContextOptions options)
    {
        var singletons = ofProvider
            .Where(static service => service.Lifetime == ServiceLifetime.Singleton && service.ServiceType.Assembly.GetName().Name == Name)
            .Select(static service => service.ServiceType);
        foreach (var type in singletons)
        {
            services.Replace(ServiceDescriptor.Singleton(type, _ => OfUnhooked(options, type)));
        }
    }

    private static object OfUnhooked(IDbContextOptions options, Type service)
    {
        var extensions = options.Extensions.Where(static extension => extension is not IHookOptions);
        using var unhooked = new DbContext(new DbContextOptions<DbContext>(extensions.ToDictionary(static one => one.GetType())));
        return unhooked.GetInfrastructure().GetRequiredService(service);
    }

    private static EfInMemoryConnection FindConnection(IServiceProvider scope, ServiceDescriptor databases)
    {
        var provider = scope.GetRequiredService<IDbContextOptions>().Extensions.First(static one => one.Info.IsDatabaseProvider);
        var store = StoreOf(WrappedService.Build(databases, scope));
        return Connections.GetOrAdd(store, static (_, provider) => new EfInMemoryConnection(provider.Info.LogFragment.Trim()), provider);
    }

    /// <summary>Nothing public tells whether two contexts have one database: its name means another in each InMemoryDatabaseRoot.</summary>
    private static object StoreOf(object database) => database.GetType().GetProperty("Store")?.GetValue(database)
        ?? throw new NotSupportedException(
            "Phased cannot tell the databases of this version of EF Core's in-memory provider apart: " +
            $"{database.GetType().Name} has no Store. Test on SQLite in memory.");

    /// <summary>The provider's creator casts the <see cref="IDatabase"/> that it is given to the provider's own type.</summary>
    private sealed class WithProvidersDatabase(IServiceProvider scope, ServiceDescriptor databases) : IServiceProvider
    {
        public object? GetService(Type serviceType) =>
            serviceType == typeof(IDatabase) ? WrappedService.Build(databases, scope) : scope.GetService(serviceType);
    }
}
