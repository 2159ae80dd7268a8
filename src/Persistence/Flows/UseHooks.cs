using System.Reflection;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>
/// Puts a context into the flow that uses it, for when its factory could not: that was not wrapped, or was called in
/// another async method. EF calls these services in the caller's flow, before its first await.
/// </summary>
internal static class UseHooks
{
    /// <summary>Sees each use of <c>context.Database</c>, as to begin a transaction.</summary>
    public static IDatabaseFacadeDependencies Around(IRelationalDatabaseFacadeDependencies inner, ContextSession session)
    {
        if (!session.Registration.HasFactory)
        {
            return inner;
        }

        var proxy = DispatchProxy.Create<IRelationalDatabaseFacadeDependencies, FacadeHook>();
        ((FacadeHook)proxy).Bind(inner, session);
        return proxy;
    }

    /// <summary>Sees each query.</summary>
    public static IQueryContextFactory Around(IQueryContextFactory inner, ContextSession session) =>
        session.Registration.HasFactory ? new QueryHook(inner, session) : inner;

    private sealed class QueryHook(IQueryContextFactory inner, ContextSession session) : IQueryContextFactory
    {
        public QueryContext Create()
        {
            session.OnUsed();
            return inner.Create();
        }
    }

    // A proxy, because EF adds members to this interface from one version to the next. DispatchProxy subclasses it.
#pragma warning disable CA1852
    private class FacadeHook : DispatchProxy
#pragma warning restore CA1852
    {
        private object _inner = null!;
        private ContextSession _session = null!;

        public void Bind(object inner, ContextSession session) => (_inner, _session) = (inner, session);

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            _session.OnUsed();
            return targetMethod!.Invoke(_inner, BindingFlags.DoNotWrapExceptions, binder: null, args, culture: null);
        }
    }
}
