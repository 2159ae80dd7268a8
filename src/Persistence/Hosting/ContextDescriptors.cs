using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Wraps the application's registrations of a context, so that each scope knows which instances it has built.</summary>
internal static class ContextDescriptors
{
    public static void Wrap(IServiceCollection services, ContextType type)
    {
        for (var i = 0; i < services.Count; i++)
        {
            var service = services[i];
            if (type.MayComeFrom(service) && CanWrap(service, type, services))
            {
                var build = WrappedService.BuilderOf(service);
                services[i] = new WrappedService(service, scope => Build(service, build, scope));
            }
        }
    }

    public static void OnTakenFromPool(DbContext db, IServiceProvider scope)
    {
        var registry = scope.GetRequiredService<ContextRegistry>();
        var contexts = ScopeContexts.Of(registry, scope);
        if (contexts?.Report(db) == false)
        {
            return;
        }

        contexts?.SetAsBuilderOf(db);

        // Ahead of the handlers that the scope adds. The pool takes it off again.
        db.SavingChanges += static (sender, _) => HookedContext.Find((DbContext)sender!)?.Flow.BeginSavingHandlers();
        if (registry.Find(db.GetType()) is { HoldsUnscopedEvent: true })
        {
            FlowContexts.Add(new FlowEntry()).OnCreated(db);
        }
    }

    private static bool CanWrap(ServiceDescriptor service, ContextType type, IServiceCollection services)
    {
        if (service is WrappedService || service.IsKeyedService || service.ServiceType.IsGenericTypeDefinition)
        {
            return false;
        }

        // A library that subclasses its descriptors looks for them again. Only a context that must learn its scope overrules that.
        return service.GetType() == typeof(ServiceDescriptor)
            || (service.ServiceType == type.Type && service.Lifetime == ServiceLifetime.Scoped && type.SharesOptionsIn(services));
    }

    /// <summary>Gives a context the hook that its options have lost. Null if Phased is not the one to call its constructor.</summary>
    private static object? TryBuildHooked(ServiceDescriptor service, IServiceProvider scope, ContextRegistry registry)
    {
        if (service.ImplementationType is not { } type || type.GetConstructors() is not [var constructor])
        {
            return null;
        }

        var taken = constructor.GetParameters().Select(static parameter => parameter.ParameterType)
            .FirstOrDefault(typeof(DbContextOptions).IsAssignableFrom);
        return taken is not null && scope.GetService(taken) is DbContextOptions options
            ? ActivatorUtilities.CreateInstance(scope, type, options.WithExtension(new HookExtension(registry, type)))
            : null;
    }

    private static object Build(ServiceDescriptor service, Func<IServiceProvider, object> build, IServiceProvider scope)
    {
        var registry = scope.GetRequiredService<ContextRegistry>();
        var built = (registry.IsHookRemoved ? TryBuildHooked(service, scope, registry) : null) ?? build(scope);
        if (built is not DbContext db || registry.Find(db.GetType()) is not { } registered)
        {
            return built;
        }

        var isScopesOwn = service.Lifetime == ServiceLifetime.Scoped && service.ServiceType == registered.Type;
        if (isScopesOwn && registered is { IsPooled: true, HasFactory: false })
        {
            OnTakenFromPool(db, scope);
        }
        else if (ScopeContexts.Of(registry, scope) is { } contexts)
        {
            contexts.Report(db);
            if (isScopesOwn && registered.SharesOptions)
            {
                contexts.SetAsBuilderOf(db);
            }
        }

        return db;
    }
}
