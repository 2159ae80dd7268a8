using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts Phased's services among those of EF's in-memory provider. The package does not reference that, and so goes by names.</summary>
internal static class InMemoryProvider
{
    public const string Name = "Microsoft.EntityFrameworkCore.InMemory";

    private static readonly ConditionalWeakTable<object, EfInMemoryConnection> Connections = [];

    /// <param name="services">EF's own services.</param>
    /// <param name="ofProvider">What the provider adds to them.</param>
    /// <param name="options">The options for which they are built.</param>
    public static void AddTo(IServiceCollection services, IServiceCollection ofProvider, IDbContextOptions options)
    {
        var creator = ofProvider.Last(static service => service.ServiceType == typeof(IDatabaseCreator));
        services.AddScoped(FindConnection);
        services.AddScoped<IMemoryDatabase, EfInMemoryDatabase>();
        services.Replace(ServiceDescriptor.Scoped<IDbContextTransactionManager, EfInMemoryTransactions>());
        services.Replace(ServiceDescriptor.Scoped<IDatabaseCreator>(scope =>
            new EfInMemoryCreator((IDatabaseCreator)WrappedService.Build(creator, scope), scope.GetRequiredService<EfInMemoryConnection>())));
        if (ofProvider.FirstOrDefault(static service => service.ServiceType.Name == "IInMemoryDatabaseRootCache") is { ServiceType: var databases })
        {
            services.Replace(ServiceDescriptor.Singleton(databases, _ => OfUnhooked(options, databases)));
        }
    }

    /// <summary>
    /// The provider keeps its databases in a service, and the hook gives a context services of its own. A test that fills or reads
    /// a database through options without the hook must still find the same one by its name.
    /// </summary>
    private static object OfUnhooked(IDbContextOptions options, Type service)
    {
        var extensions = options.Extensions.Where(static extension => extension is not IHookOptions);
        using var unhooked = new DbContext(new DbContextOptions<DbContext>(extensions.ToDictionary(static extension => extension.GetType())));
        return unhooked.GetInfrastructure().GetRequiredService(service);
    }

    private static EfInMemoryConnection FindConnection(IServiceProvider scope)
    {
        var provider = scope.GetRequiredService<IDbContextOptions>().Extensions.First(static extension => extension.Info.IsDatabaseProvider);
        var store = Read(scope.GetRequiredService<IDatabase>(), "Store");
        return Connections.GetOrAdd(store, static (_, provider) => new EfInMemoryConnection((string)Read(provider, "StoreName")), provider);
    }

    private static object Read(object service, string property) => service.GetType().GetProperty(property)?.GetValue(service)
        ?? throw new NotSupportedException(
            $"Phased cannot tell the databases of this version of EF Core's in-memory provider apart: {service.GetType().Name} has no {property}. " +
            "Test on SQLite in memory.");
}
