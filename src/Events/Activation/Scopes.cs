using System.Collections.ObjectModel;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Extensibility;

/// <summary>Makes the scopes in which observers run, and carries values into them. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class Scopes
{
    private readonly IServiceScopeFactory _factory;
    private readonly RootScope _root;

    internal Scopes(IServiceProvider root, ServiceIndex services)
    {
        Root = root;
        HasCarriers = services.Has(typeof(IContextCarrier)) || root.Serves(typeof(IContextCarrier), key: null) == true;
        _factory = root.GetRequiredService<IServiceScopeFactory>();
        _root = new RootScope(root);
    }

    /// <summary>The root provider.</summary>
    public IServiceProvider Root { get; }

    /// <summary>Whether an <see cref="IContextCarrier"/> is registered.</summary>
    public bool HasCarriers { get; }

    /// <summary>Disposes asynchronously even for a sync caller, because a scope may hold services that allow nothing else.</summary>
    public static ValueTask DisposeAsync(AsyncServiceScope scope, Execution execution) =>
        Blocking.Run(execution, scope, static scope => scope.DisposeAsync());

    /// <summary>Has a scope dispose something that it did not build, before all that it has built so far.</summary>
    public static void DisposeWith(IServiceProvider scope, object disposable) => DisposalHook.Add(scope, disposable);

    /// <summary>Whether the disposal of these services has begun, asked in a way that any container answers.</summary>
    public static bool RefusesRequests(IServiceProvider services)
    {
        try
        {
            services.GetService(typeof(IServiceProvider));
            return false;
        }
        catch (ObjectDisposedException)
        {
            return true;
        }
    }

    /// <summary>Whether these services are a scope, and one that has not been disposed.</summary>
    public bool IsLive(IServiceProvider services) =>
        !ReferenceEquals(services, Root) && !(ContainerInternals.IsDisposed(services) ?? _root.IsRootOrDisposed(services));

    /// <summary>Makes a scope, and has its <see cref="IContextCarrier"/>s restore some values.</summary>
    public AsyncServiceScope Create(IReadOnlyDictionary<string, string>? carried)
    {
        var scope = _factory.CreateAsyncScope();
        if (!HasCarriers)
        {
            return scope;
        }

        try
        {
            foreach (var carrier in scope.ServiceProvider.GetServices<IContextCarrier>())
            {
                carrier.Restore(carried ?? ReadOnlyDictionary<string, string>.Empty);
            }

            return scope;
        }
        catch
        {
            DisposeAsync(scope, Execution.Synchronous).Finish();
            throw;
        }
    }

    internal IReadOnlyDictionary<string, string>? Capture(IServiceProvider? scope)
    {
        if (!HasCarriers || scope is null)
        {
            return null;
        }

        var values = new Dictionary<string, string>();
        foreach (var carrier in scope.GetServices<IContextCarrier>())
        {
            carrier.Capture(values);
        }

        return values.Count == 0 ? null : values;
    }
}
