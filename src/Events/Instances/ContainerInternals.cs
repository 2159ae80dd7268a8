using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;

namespace Phased;

/// <summary>
/// The two things that Phased needs of Microsoft's container and that it has no public member for: what a scope
/// already holds, and service while the provider is being disposed. Tests pin both. With any other container
/// <see cref="CanRead"/> is false, and callers say so instead of guessing.
/// </summary>
internal static class ContainerInternals
{
    private const string Assembly = "Microsoft.Extensions.DependencyInjection";
    private const string Scope = Assembly + ".ServiceLookup.ServiceProviderEngineScope";

    public static bool CanRead(IServiceProvider root) => Read(root, "ResolvedServices") is IDictionary && CallSites(root) is not null;

    public static object?[] ScopedInstances(IServiceProvider scope)
    {
        var resolved = Read(scope, "ResolvedServices") as IDictionary ?? throw Unreadable();

        // The container locks the dictionary itself.
        lock (resolved)
        {
            return [.. resolved.Values.Cast<object?>()];
        }
    }

    public static IEnumerable<object?> Singletons(IServiceProvider root) =>
        (CallSites(root) ?? throw Unreadable()).Values.Cast<object>().Select(site => Read(site, "Value"));

    /// <summary>
    /// A provider refuses all requests from the moment its disposal begins, so queued observers could get no scope.
    /// This lets it serve until the result is disposed, which also disposes the singletons created meanwhile.
    /// </summary>
    public static IAsyncDisposable? Reopen(IServiceProvider root)
    {
        var provider = Read(root, "RootProvider");
        if (provider is null || Read(root, "_disposables") is not List<object> disposables || Read(root, "_disposed") is not true)
        {
            return null;
        }

        var reopened = new Reopened([root, provider], disposables, disposables.Count);
        reopened.SetDisposed(false);
        return reopened;
    }

    private static IDictionary? CallSites(IServiceProvider root) => Read(Read(Read(root, "RootProvider"), "CallSiteFactory"), "_callSiteCache") as IDictionary;

    private static object? Read(object? owner, string name) => owner is null ? null : MemberOf(owner, name) switch
    {
        FieldInfo field => field.GetValue(owner),
        PropertyInfo property => property.GetValue(owner),
        _ => null,
    };

    [DynamicDependency("ResolvedServices", Scope, Assembly)]
    [DynamicDependency("RootProvider", Scope, Assembly)]
    [DynamicDependency("_disposed", Scope, Assembly)]
    [DynamicDependency("_disposables", Scope, Assembly)]
    [DynamicDependency("CallSiteFactory", Assembly + ".ServiceProvider", Assembly)]
    [DynamicDependency("_disposed", Assembly + ".ServiceProvider", Assembly)]
    [DynamicDependency("_callSiteCache", Assembly + ".ServiceLookup.CallSiteFactory", Assembly)]
    [DynamicDependency("Value", Assembly + ".ServiceLookup.ServiceCallSite", Assembly)]
    [UnconditionalSuppressMessage("Trimming", "IL2075", Justification = "The dependencies above keep each member that is read.")]
    private static MemberInfo? MemberOf(object owner, string name)
    {
        const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;
        var type = owner.GetType();
        return type.Namespace?.StartsWith(Assembly, StringComparison.Ordinal) == true ? type.GetProperty(name, Any) ?? (MemberInfo?)type.GetField(name, Any) : null;
    }

    private static InvalidOperationException Unreadable() =>
        new("An IfExists observer of a registered class needs Microsoft's container: this one does not show which instances it holds.");

    private sealed class Reopened(object[] owners, List<object> disposables, int known) : IAsyncDisposable
    {
        public void SetDisposed(bool value)
        {
            foreach (var owner in owners)
            {
                (MemberOf(owner, "_disposed") as FieldInfo)?.SetValue(owner, value);
            }
        }

        public async ValueTask DisposeAsync()
        {
            SetDisposed(true);
            for (var i = disposables.Count - 1; i >= known; i--)
            {
                if (disposables[i] is IAsyncDisposable disposable)
                {
                    await disposable.DisposeAsync().ConfigureAwait(false);
                }
                else
                {
                    ((IDisposable)disposables[i]).Dispose();
                }
            }
        }
    }
}
