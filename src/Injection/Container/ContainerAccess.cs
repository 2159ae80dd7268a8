using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Phased.Injection;

/// <summary>
/// Every use that beans make of the private state of Microsoft's container, each for a behaviour that no public member can give.
/// With any other container it does nothing, and logs once what is lost by that.
/// </summary>
internal sealed class ContainerAccess(Lazy<ILogger> logger)
{
    private readonly ConcurrentDictionary<string, bool> _logged = new();

    /// <summary>The lock under which the scope builds its services.</summary>
    public static object? LockOf(IServiceProvider scope) => ContainerInternals.LockOf(scope);

    /// <summary>Takes the last mention of an object off the list of what the scope will dispose.</summary>
    public static bool Forget(IServiceProvider scope, object value) => ContainerInternals.Forget(scope, value);

    /// <summary>Lets a scope that is being disposed serve requests, until the result is disposed.</summary>
    public IAsyncDisposable? Reopen(IServiceProvider scope)
    {
        if (!ContainerInternals.CanRead(scope) && Scopes.RefusesRequests(scope))
        {
            WarnIfUnknown(scope, "disposers, [PreDestroy] methods and ending sessions get no services while it is being disposed. "
                + "Stop the host before disposing it, and start request scopes with RequestContextController.");
        }

        return ContainerInternals.Reopen(scope);
    }

    /// <summary>Whether the scope has built an object, and so will dispose it.</summary>
    public bool Disposes(IServiceProvider scope, object value)
    {
        WarnIfUnknown(scope, "a service that a producer returns is disposed with the product, unless it is the producer's argument. "
            + "Take the service as a parameter of the producer.");
        return ContainerInternals.Disposes(scope, value);
    }

    public void WarnIfUnknown(IServiceProvider scope, string consequence)
    {
        if (!ContainerInternals.CanRead(scope) && _logged.TryAdd(consequence, true))
        {
            logger.Value.UnknownContainer(scope.GetType(), consequence);
        }
    }
}
