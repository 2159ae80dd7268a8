using System.Collections.Concurrent;
using System.Reflection;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Stands around the application's factory, and puts each context into the async flow that asked for it.</summary>
internal sealed class FlowFactory<TContext>(IDbContextFactory<TContext> inner) : IDbContextFactory<TContext>
    where TContext : DbContext
{
    private static readonly ConcurrentDictionary<Type, bool> HasOwnMembers = new();

    /// <summary>
    /// Wraps the factory that is registered now. The contexts of one that is registered later are seen when they are used.
    /// </summary>
    public static void Add(IServiceCollection services)
    {
        var factory = services.LastOrDefault(static service =>
            !service.IsKeyedService && service.ServiceType == typeof(IDbContextFactory<TContext>));
        if (factory is null or WrappedService)
        {
            return;
        }

        // Under a key of its own, the container still builds and disposes it.
        var key = new object();
        services.Add(factory switch
        {
            { ImplementationInstance: { } instance } => new ServiceDescriptor(factory.ServiceType, key, instance),
            { ImplementationFactory: { } create } =>
                new ServiceDescriptor(factory.ServiceType, key, (scope, _) => create(scope), factory.Lifetime),
            _ => new ServiceDescriptor(factory.ServiceType, key, factory.ImplementationType!, factory.Lifetime),
        });
        services[services.IndexOf(factory)] =
            new WrappedService(factory, scope => Wrap(scope.GetRequiredKeyedService<IDbContextFactory<TContext>>(key)));
    }

    public TContext CreateDbContext()
    {
        var context = inner.CreateDbContext();
        FlowContexts.Add(new FlowEntry()).OnCreated(context);
        return context;
    }

    /// <summary>Not async itself, so that the entry is in the caller's flow.</summary>
    public Task<TContext> CreateDbContextAsync(CancellationToken cancellationToken = default) =>
        CreateAsync(FlowContexts.Add(new FlowEntry()), cancellationToken);

    /// <summary>A factory with public members of its own is left as it is, since the application may cast it back to its class.</summary>
    private static IDbContextFactory<TContext> Wrap(IDbContextFactory<TContext> factory)
    {
        var hasOwnMembers = HasOwnMembers.GetOrAdd(factory.GetType(), static type => type.GetMethods().Any(IsOwn));
        return hasOwnMembers ? factory : new FlowFactory<TContext>(factory);
    }

    private static bool IsOwn(MethodInfo method) =>
        !method.IsStatic
        && method.Name is not (nameof(CreateDbContext) or nameof(CreateDbContextAsync))
        && method.Name is not (nameof(IDisposable.Dispose) or nameof(IAsyncDisposable.DisposeAsync))
        && method.GetBaseDefinition().DeclaringType != typeof(object);

    private async Task<TContext> CreateAsync(FlowEntry entry, CancellationToken cancellationToken)
    {
        var context = await inner.CreateDbContextAsync(cancellationToken).ConfigureAwait(false);
        entry.OnCreated(context);
        return context;
    }
}
