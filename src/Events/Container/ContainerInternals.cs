using System.Collections;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// What Phased needs of Microsoft's container, which has no public member for it: what a scope holds and disposes, and service
/// while it is being disposed. Tests pin each. With any other container the answers are null, and callers do without.
/// </summary>
internal static class ContainerInternals
{
    private const string Library = "Microsoft.Extensions.DependencyInjection";
    private const string Provider = $"{Library}.ServiceProvider, {Library}";
    private const string Scope = $"{Library}.ServiceLookup.ServiceProviderEngineScope, {Library}";
    private const string Factory = $"{Library}.ServiceLookup.CallSiteFactory, {Library}";
    private const string CallSite = $"{Library}.ServiceLookup.ServiceCallSite, {Library}";
    private const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private static readonly Assembly? MicrosoftsAssembly = Type.GetType(Provider)?.Assembly;
    private static readonly PropertyInfo? Sync = Type.GetType(Scope)?.GetProperty("Sync", Any);
    private static readonly PropertyInfo? RootProvider = Type.GetType(Scope)?.GetProperty("RootProvider", Any);
    private static readonly PropertyInfo? IsRootScope = Type.GetType(Scope)?.GetProperty("IsRootScope", Any);
    private static readonly PropertyInfo? CallSiteFactory = Type.GetType(Provider)?.GetProperty("CallSiteFactory", Any);
    private static readonly FieldInfo? ProviderDisposed = Type.GetType(Provider)?.GetField("_disposed", Any);
    private static readonly FieldInfo? CallSites = Type.GetType(Factory)?.GetField("_callSiteCache", Any);
    private static readonly PropertyInfo? Singleton = Type.GetType(CallSite)?.GetProperty("Value", Any);

    // Null unless every member is as expected. The switch turns on the fallbacks, so that they can be tested.
    private static readonly Type? ScopeType =
        !PrivateState.IsAvoided
        && !new MemberInfo?[] { Sync, RootProvider, IsRootScope, CallSiteFactory, ProviderDisposed, CallSites, Singleton }.Contains(null)
        && Type.GetType(Scope)?.GetField("_disposed", Any)?.FieldType == typeof(bool)
        && Type.GetType(Scope)?.GetField("_disposables", Any)?.FieldType == typeof(List<object>)
            ? Type.GetType(Scope)
            : null;

    /// <summary>Whether the services are those of Microsoft's container, which needs no private member to tell.</summary>
    public static bool IsMicrosofts(IServiceProvider services) => services.GetType().Assembly == MicrosoftsAssembly;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool CanRead(IServiceProvider scope) => scope.GetType() == ScopeType;

    /// <summary>Whether the disposal of the scope has begun.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool? IsDisposed(IServiceProvider scope) => CanRead(scope) ? DisposedOf(scope) : null;

    /// <summary>The disposable services that the scope has built. The list may grow while it is read.</summary>
    public static IReadOnlyList<object?>? Disposables(IServiceProvider scope) =>
        CanRead(scope) ? (IReadOnlyList<object?>?)DisposablesOf(scope) ?? [] : null;

    public static object?[]? ScopedInstances(IServiceProvider scope)
    {
        if (LockOf(scope) is not IDictionary resolved)
        {
            return null;
        }

        lock (resolved)
        {
            return [.. resolved.Values.Cast<object?>()];
        }
    }

    public static IEnumerable<object?>? Singletons(IServiceProvider root)
    {
        if (!CanRead(root))
        {
            return null;
        }

        var factory = CallSiteFactory!.GetValue(RootProvider!.GetValue(root));
        var callSites = (IDictionary)CallSites!.GetValue(factory)!;
        return callSites.Values.Cast<object>().Select(Singleton!.GetValue);
    }

    /// <summary>
    /// A scope refuses all requests from the moment its disposal begins. This lets it serve until the result is disposed.
    /// That disposal keeps the list that it is walking, and what is built meanwhile goes on a new one, so the container
    /// itself disposes each service once, however often it is disposed in between.
    /// </summary>
    public static IAsyncDisposable? Reopen(IServiceProvider scope)
    {
        if (LockOf(scope) is not { } sync)
        {
            return null;
        }

        lock (sync)
        {
            if (!DisposedOf(scope))
            {
                return null;
            }

            DisposablesOf(scope) = null;
            DisposedOf(scope) = false;
            if (IsRootScope!.GetValue(scope) is true)
            {
                ProviderDisposed!.SetValue(RootProvider!.GetValue(scope), false);
            }

            return (IAsyncDisposable)scope;
        }
    }

    /// <summary>The lock that the scope takes to build an instance or to begin its disposal. It is the dictionary of its instances.</summary>
    public static object? LockOf(IServiceProvider scope) => CanRead(scope) ? SyncOf(scope) : null;

    /// <summary>Takes the last mention of an object off the scope's disposables. It is too late once the scope is being disposed.</summary>
    public static bool Forget(IServiceProvider scope, object value)
    {
        if (LockOf(scope) is not { } sync)
        {
            return false;
        }

        lock (sync)
        {
            if (DisposedOf(scope) || DisposablesOf(scope) is not { } list || list.FindLastIndex(item => item == value) is not (>= 0 and var index))
            {
                return false;
            }

            list.RemoveAt(index);
            return true;
        }
    }

    /// <summary>Whether the scope will dispose an object.</summary>
    public static bool Disposes(IServiceProvider scope, object value)
    {
        if (LockOf(scope) is not { } sync)
        {
            return false;
        }

        lock (sync)
        {
            return DisposablesOf(scope)?.Exists(item => item == value) == true;
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_Sync")]
    private static extern object SyncOf([UnsafeAccessorType(Scope)] object scope);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_disposed")]
    private static extern ref bool DisposedOf([UnsafeAccessorType(Scope)] object scope);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_disposables")]
    private static extern ref List<object>? DisposablesOf([UnsafeAccessorType(Scope)] object scope);
}
