using System.Runtime.CompilerServices;

namespace Phased.Injection;

/// <summary>
/// What beans need of a scope of Microsoft's container, and it has no public member for. Tests pin each. With any other
/// container these do nothing, and a bean that the container hands out may then be disposed twice.
/// </summary>
internal static class ContainerScope
{
    private const string Scope = "Microsoft.Extensions.DependencyInjection.ServiceLookup.ServiceProviderEngineScope, Microsoft.Extensions.DependencyInjection";

    private static Type? _known;

    /// <summary>The lock under which the scope builds its services and lists the disposable ones.</summary>
    public static object? LockOf(IServiceProvider scope) => IsKnown(scope) ? Sync(scope) : null;

    /// <summary>Takes the last mention of an object off the scope's list. It is too late once the scope is being disposed.</summary>
    public static bool Forget(IServiceProvider scope, object value)
    {
        if (!IsKnown(scope) || Disposed(scope) || Disposables(scope) is not { } list || list.FindLastIndex(item => item == value) is not (>= 0 and var index))
        {
            return false;
        }

        list.RemoveAt(index);
        return true;
    }

    /// <summary>Lets a scope that is being disposed serve a disposer's parameters, until the result is disposed.</summary>
    public static IAsyncDisposable? Reopen(BeanContext context)
    {
        var scope = context.Services;
        if (context.Scope != BeanScope.Request)
        {
            return ContainerInternals.Reopen(scope);
        }

        return IsKnown(scope) && Disposed(scope) ? new Reopened(scope) : null;
    }

    private static bool IsKnown(IServiceProvider scope) => scope.GetType() == _known || Probe(scope);

    private static bool Probe(IServiceProvider scope)
    {
        try
        {
            if (scope.GetType().AssemblyQualifiedName?.StartsWith(Scope + ",", StringComparison.Ordinal) == true)
            {
                _ = (Sync(scope), Disposed(scope), Disposables(scope));
                _known = scope.GetType();
            }

            return scope.GetType() == _known;
        }
        catch (MissingMemberException)
        {
            return false;
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_Sync")]
    private static extern object Sync([UnsafeAccessorType(Scope)] object scope);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_disposed")]
    private static extern ref bool Disposed([UnsafeAccessorType(Scope)] object scope);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_disposables")]
    private static extern ref List<object>? Disposables([UnsafeAccessorType(Scope)] object scope);

    /// <summary>The scope is walking its old list. What it builds meanwhile goes on a new one, which its second disposal walks.</summary>
    private sealed class Reopened : IAsyncDisposable
    {
        private readonly IServiceProvider _scope;

        public Reopened(IServiceProvider scope)
        {
            _scope = scope;
            Disposables(scope) = null;
            Disposed(scope) = false;
        }

        public ValueTask DisposeAsync() => ((IAsyncDisposable)_scope).DisposeAsync();
    }
}
