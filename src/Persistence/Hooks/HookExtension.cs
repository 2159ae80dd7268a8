using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts Phased's services among EF's own. All contexts with like options share these, so only scoped ones hold state.</summary>
internal sealed class HookExtension(RegisteredContext registration) : IDbContextOptionsExtension
{
    // EF validates the final options just before it applies them, on the same thread. Nothing else shows the provider
    // to an extension that was added before it.
    [ThreadStatic]
    private static IDbContextOptions? _validated;

    public DbContextOptionsExtensionInfo Info => field ??= new ExtensionInfo(this);

    private RegisteredContext Registration => registration;

    public void Validate(IDbContextOptions options) => _validated = options;

    public void ApplyServices(IServiceCollection services)
    {
        var provider = _validated?.Extensions.OfType<RelationalOptionsExtension>().FirstOrDefault();
        _validated = null;

        // The provider may not have added its services yet, and will not add those that are there by then.
        var ofProvider = new ServiceCollection();
        provider?.ApplyServices(ofProvider);
        ServiceDescriptor? Find(Type type) => ofProvider.Concat(services).LastOrDefault(service => service.ServiceType == type);
        if (Find(typeof(IRelationalTransactionFactory)) is not { } transactions)
        {
            return;
        }

        services.AddScoped(CreateContext);
        services.AddScoped<IResettableService>(scope => scope.GetRequiredService<HookedContext>());
        services.AddScoped<IInterceptor, TransactionInterceptor>();
        services.AddScoped<IInterceptor, CommandInterceptor>();
        services.Replace(ServiceDescriptor.Singleton<IRelationalTransactionFactory>(
            root => new WatchedTransactionFactory((IRelationalTransactionFactory)WrappedService.Build(transactions, root))));
        services.AddTransient(typeof(IEvent<>), typeof(ContextEvent<>));
        InternalServices.AddTo(services);
        EnlistmentHook.AddTo(services, Find(typeof(IDiagnosticsLogger<>))!);
        UsageHooks.AddTo(services, Find(typeof(IQueryContextFactory))!);

        // EF names a provider after its assembly.
        var providerName = provider?.GetType().Assembly.GetName().Name ?? "";
        if (providerName == SqliteDatabase.ProviderName)
        {
            SqliteDatabase.AddTo(services);
        }
        else if (DatabaseKinds.Of(providerName) == DatabaseKind.MySql)
        {
            // Only there, because an interceptor has EF describe each opening of a connection.
            services.AddScoped<IInterceptor, AbortedScopeGuard>();
        }
    }

    private static HookedContext CreateContext(IServiceProvider services)
    {
        var extension = services.GetRequiredService<IDbContextOptions>().FindExtension<HookExtension>()!;
        return new HookedContext(extension.Registration, services, CheckHooks);
    }

    private static bool CheckHooks(HookedContext context) =>
        InternalServices.Check(context)
        && context.EfServices.GetService<IRelationalTransactionFactory>() is WatchedTransactionFactory;

    private sealed class ExtensionInfo(HookExtension extension) : DbContextOptionsExtensionInfo(extension)
    {
        public override bool IsDatabaseProvider => false;

        public override string LogFragment => "using Phased ";

        public override int GetServiceProviderHashCode() => 0;

        public override bool ShouldUseSameServiceProvider(DbContextOptionsExtensionInfo other) => other is ExtensionInfo;

        public override void PopulateDebugInfo(IDictionary<string, string> debugInfo) => debugInfo["Phased"] = "1";
    }
}
