using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts Phased's services among EF's own. All contexts with like options share these, so only scoped ones hold state.</summary>
/// <param name="registry">The application's contexts.</param>
/// <param name="contextType">The class that the options are for, which may be just <c>DbContext</c>.</param>
/// <param name="given">See <see cref="IHookOptions.Services"/>.</param>
internal sealed class HookExtension(ContextRegistry registry, Type contextType, IServiceProvider? given = null) : IHookOptions
{
    // EF validates the final options just before it applies them, on the same thread. Nothing else shows the provider
    // to an extension that was added before it.
    [ThreadStatic]
    private static IDbContextOptions? _validated;

    private readonly RegisteredContext? _registration = registry.Find(contextType);

    public DbContextOptionsExtensionInfo Info => field ??= new ExtensionInfo(this);

    public IServiceProvider? Services => given;

    public void Validate(IDbContextOptions options) => _validated = options;

    public void ApplyServices(IServiceCollection services)
    {
        var options = _validated;
        _validated = null;

        // EF itself refuses options with no provider, or with two.
        if (options?.Extensions.Where(static extension => extension.Info.IsDatabaseProvider).ToList() is not [var provider])
        {
            return;
        }

        // The provider may not have added its services yet, and will not add those that are there by then.
        var ofProvider = new ServiceCollection();
        provider.ApplyServices(ofProvider);
        ServiceDescriptor Find(Type type) => ofProvider.Concat(services).Last(service => service.ServiceType == type);

        // EF names a provider after its assembly.
        var providerName = provider.GetType().Assembly.GetName().Name ?? "";
        if (provider is RelationalOptionsExtension)
        {
            AddRelational(services, providerName, Find);
        }
        else if (providerName == InMemoryProvider.Name)
        {
            InMemoryProvider.AddTo(services, ofProvider, options);
        }
        else
        {
            return;
        }

        services.AddScoped(CreateContext);
        services.AddScoped<IResettableService>(scope => scope.GetRequiredService<HookedContext>());
        services.AddTransient(typeof(IEvent<>), typeof(ContextEvent<>));
        InternalServices.AddTo(services);
        UsageHooks.AddTo(services, Find(typeof(IQueryContextFactory)), Find(typeof(IDatabaseFacadeDependencies)));
    }

    private static void AddRelational(IServiceCollection services, string providerName, Func<Type, ServiceDescriptor> find)
    {
        var transactions = find(typeof(IRelationalTransactionFactory));
        services.AddScoped<IInterceptor, TransactionInterceptor>();
        services.AddScoped<IInterceptor, CommandInterceptor>();
        services.Replace(ServiceDescriptor.Singleton<IRelationalTransactionFactory>(
            root => new WatchedTransactionFactory((IRelationalTransactionFactory)WrappedService.Build(transactions, root))));
        EnlistmentHook.AddTo(services, find(typeof(IDiagnosticsLogger<>)));
        services.Decorate<IConcurrencyDetector>(
            find(typeof(IConcurrencyDetector)), static (inner, context) => new BrokenConnectionGuard(inner, context));
        if (providerName == SqliteDatabase.ProviderName)
        {
            SqliteDatabase.AddTo(services);
            SharedSqliteConnection.AddTo(services, find(typeof(IRelationalConnection)));
            MemoryWrites.AddTo(services, find(typeof(IDatabase)));
        }
        else if (DatabaseKinds.Of(providerName) == DatabaseKind.Postgres)
        {
            services.Decorate<IBatchExecutor>(find(typeof(IBatchExecutor)), static (inner, context) => new BatchHook(inner, context));
        }
        else if (DatabaseKinds.Of(providerName) == DatabaseKind.MySql)
        {
            // Only there, because an interceptor has EF describe each opening of a connection.
            services.AddScoped<IInterceptor, AbortedScopeGuard>();
        }
    }

    private static HookedContext CreateContext(IServiceProvider services)
    {
        var options = services.GetRequiredService<IDbContextOptions>();
        var extension = options.FindExtension<HookExtension>()!;
        var scope = options.FindExtension<CoreOptionsExtension>()?.ApplicationServiceProvider;
        return new HookedContext(extension.RegistrationOf(services), services, extension.Services ?? scope, FindFault);
    }

    private static string? FindFault(HookedContext context)
    {
        static string Replaced(string service) =>
            $"Its options, or another library, replace EF's {service}, which Phased has to stand around. Remove that.";

        if (!InternalServices.Check(context))
        {
            return Replaced("state manager");
        }

        return context.EfServices.GetService<IRelationalTransactionFactory>() switch
        {
            WatchedTransactionFactory => null,
            not null => Replaced("transaction factory"),
            _ when context.Transactions is not EfInMemoryTransactions => Replaced("transaction manager"),
            _ => context.EfServices.GetService<IDatabase>() is MemoryWrites ? null : Replaced(nameof(IDatabase)),
        };
    }

    private RegisteredContext RegistrationOf(IServiceProvider services)
    {
        if (_registration is not null)
        {
            return _registration;
        }

        // A bare DbContext is the SQLite bridge's, which only opens a connection with another context's options.
        var type = services.GetRequiredService<ICurrentDbContext>().Context.GetType();
        return (type == typeof(DbContext) ? registry.All[0] : registry.Find(type))
            ?? throw new InvalidOperationException($"The context's options call UseEvents, but {HookFaults.NotAdded(TypeNames.Of(type))}");
    }

    private sealed class ExtensionInfo(HookExtension extension) : DbContextOptionsExtensionInfo(extension)
    {
        public override bool IsDatabaseProvider => false;

        public override string LogFragment => "using Phased ";

        public override int GetServiceProviderHashCode() => 0;

        public override bool ShouldUseSameServiceProvider(DbContextOptionsExtensionInfo other) => other is ExtensionInfo;

        public override void PopulateDebugInfo(IDictionary<string, string> debugInfo) => debugInfo["Phased"] = "1";
    }
}
