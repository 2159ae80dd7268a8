using System.Reflection;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// Puts a context into the flow that uses it, for when its factory could not: that was not wrapped, or was called in
/// another async method. EF calls these services in the caller's flow, before its first await.
/// </summary>
internal static class UsageHooks
{
    /// <param name="services">EF's own services.</param>
    /// <param name="queries">The provider's registration of its <see cref="IQueryContextFactory"/>.</param>
    /// <param name="facade">That of its <see cref="IDatabaseFacadeDependencies"/>.</param>
    public static void AddTo(IServiceCollection services, ServiceDescriptor queries, ServiceDescriptor facade)
    {
        services.Decorate<IDatabaseFacadeDependencies>(facade, Around);
        services.Decorate<IQueryContextFactory>(queries, Around);
    }

    /// <summary>Sees each use of <c>context.Database</c>, as to begin a transaction.</summary>
    private static IDatabaseFacadeDependencies Around(IDatabaseFacadeDependencies inner, HookedContext context)
    {
        if (!context.Registration.HasFactory)
        {
            return inner;
        }

        var proxy = inner is IRelationalDatabaseFacadeDependencies
            ? DispatchProxy.Create<IRelationalDatabaseFacadeDependencies, FacadeHook>()
            : DispatchProxy.Create<IDatabaseFacadeDependencies, FacadeHook>();
        ((FacadeHook)proxy).Bind(inner, context);
        return proxy;
    }

    /// <summary>Sees each query.</summary>
    private static IQueryContextFactory Around(IQueryContextFactory inner, HookedContext context) =>
        context.Registration.HasFactory ? new QueryHook(inner, context) : inner;

    private sealed class QueryHook(IQueryContextFactory inner, HookedContext context) : IQueryContextFactory
    {
        public QueryContext Create()
        {
            context.Flow.OnUsed();
            return inner.Create();
        }
    }

    // A proxy, because EF adds members to this interface from one version to the next. DispatchProxy subclasses it.
#pragma warning disable CA1852
    private class FacadeHook : DispatchProxy
#pragma warning restore CA1852
    {
        private object _inner = null!;
        private HookedContext _context = null!;

        public void Bind(object inner, HookedContext context) => (_inner, _context) = (inner, context);

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            _context.Flow.OnUsed();
            return targetMethod!.Invoke(_inner, BindingFlags.DoNotWrapExceptions, binder: null, args, culture: null);
        }
    }
}
