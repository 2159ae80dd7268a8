using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts Phased's services among EF's own. These are shared by all contexts with like options, so only scoped ones hold state.</summary>
internal sealed class HookExtension(RegisteredContext registration) : IDbContextOptionsExtension
{
    // EF validates the final options just before it applies them, on the same thread. Nothing else shows the provider
    // to an extension that was added before it.
    [ThreadStatic]
    private static IDbContextOptions? _validated;

    public RegisteredContext Registration => registration;

    public DbContextOptionsExtensionInfo Info => field ??= new ExtensionInfo(this);

    /// <summary>Whether nothing else has replaced the services that Phased cannot do without.</summary>
    public static bool IsIntact(IServiceProvider services) =>
        services.GetService<IStateManager>() is HookedStateManager && services.GetService<IRelationalTransactionFactory>() is WatchedTransactionFactory;

    public void Validate(IDbContextOptions options) => _validated = options;

    public void ApplyServices(IServiceCollection services)
    {
        var providers = new ServiceCollection();
        var provider = _validated?.Extensions.OfType<RelationalOptionsExtension>().FirstOrDefault();
        provider?.ApplyServices(providers);
        _validated = null;
        if (providers.Concat(services).LastOrDefault(service => service.ServiceType == typeof(IRelationalTransactionFactory)) is not { } factory)
        {
            return;
        }

        OutboxModelSource.AddTo(services);
        services.AddScoped<ContextSession>();
        services.AddScoped<IResettableService>(scope => scope.GetRequiredService<ContextSession>());
        services.AddScoped<IInterceptor, TransactionInterceptor>();
        if (DatabaseKinds.Of(provider?.GetType().Assembly.GetName().Name ?? "") == DatabaseKind.MySql)
        {
            // Only there, because an interceptor has EF describe each opening of a connection.
            services.AddScoped<IInterceptor, AbortedScopeGuard>();
        }

        services.Replace(ServiceDescriptor.Scoped<IStateManager, HookedStateManager>());
        services.Replace(ServiceDescriptor.Scoped<IInterceptors, PostponingInterceptors>());
        services.Replace(ServiceDescriptor.Scoped<IRelationalCommandDiagnosticsLogger, CommandHook>());
        services.Replace(ServiceDescriptor.Scoped<IDiagnosticsLogger<DbLoggerCategory.Database.Transaction>, AmbientWarningFilter>());
        services.Replace(ServiceDescriptor.Singleton<IRelationalTransactionFactory>(
            root => new WatchedTransactionFactory(Create<IRelationalTransactionFactory>(factory, root))));
        AddFlowHooks(services, providers.Concat(services).Last(service => service.ServiceType == typeof(IQueryContextFactory)));
    }

    private static void AddFlowHooks(IServiceCollection services, ServiceDescriptor queries)
    {
        services.AddTransient(typeof(IEvent<>), typeof(ContextEvent<>));
        services.Replace(ServiceDescriptor.Scoped(scope =>
            UseHooks.Around(scope.GetRequiredService<IRelationalDatabaseFacadeDependencies>(), scope.GetRequiredService<ContextSession>())));
        services.Replace(ServiceDescriptor.Scoped(scope =>
            UseHooks.Around(Create<IQueryContextFactory>(queries, scope), scope.GetRequiredService<ContextSession>())));
    }

    private static T Create<T>(ServiceDescriptor service, IServiceProvider services) =>
        (T)(service.ImplementationInstance ?? service.ImplementationFactory?.Invoke(services) ?? ActivatorUtilities.CreateInstance(services, service.ImplementationType!));

    private sealed class ExtensionInfo(HookExtension extension) : DbContextOptionsExtensionInfo(extension)
    {
        public override bool IsDatabaseProvider => false;

        public override string LogFragment => "using Phased ";

        public override int GetServiceProviderHashCode() => 0;

        public override bool ShouldUseSameServiceProvider(DbContextOptionsExtensionInfo other) => other is ExtensionInfo;

        public override void PopulateDebugInfo(IDictionary<string, string> debugInfo) => debugInfo["Phased"] = "1";
    }
}
