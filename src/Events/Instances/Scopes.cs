using System.Collections.ObjectModel;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Makes the scopes in which observers run, and carries values into them.</summary>
internal sealed class Scopes(Bus bus, bool hasCarriers)
{
    private readonly IServiceScopeFactory _factory = bus.Root.GetRequiredService<IServiceScopeFactory>();
    private readonly RootScope _root = new(bus.Root);

    public bool HasCarriers => hasCarriers;

    /// <summary>Disposes asynchronously even for a sync caller, because a scope may hold services that allow nothing else.</summary>
    public static ValueTask DisposeAsync(AsyncServiceScope scope, bool async)
    {
        if (async)
        {
            return scope.DisposeAsync();
        }

        ValueTask disposal;
        using (Blocking.LeaveContext(when: true))
        {
            disposal = scope.DisposeAsync();
        }

        return disposal.WaitUnless(async);
    }

    /// <summary>Whether these services are a scope, and one that has not been disposed.</summary>
    public bool IsLive(IServiceProvider services) =>
        !ReferenceEquals(services, bus.Root) && !(ContainerInternals.IsDisposed(services) ?? _root.IsRootOrDisposed(services));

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

    public IReadOnlyDictionary<string, string>? Capture(IServiceProvider? scope)
    {
        if (!hasCarriers || scope is null)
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

    public AsyncServiceScope Create(IReadOnlyDictionary<string, string>? carried)
    {
        var scope = _factory.CreateAsyncScope();
        if (!hasCarriers)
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
            DisposeAsync(scope, async: false).Finish();
            throw;
        }
    }

    /// <summary>Whether the carriers accept some values. A tenant that has since been deleted may be refused.</summary>
    public bool CanRestore(IReadOnlyDictionary<string, string> carried)
    {
        try
        {
            DisposeAsync(Create(carried), async: false).Finish();
            return true;
        }
        catch (Exception refusal)
        {
            bus.Failures.TryLog(log => log.NotRestored(refusal));
            return false;
        }
    }
}
