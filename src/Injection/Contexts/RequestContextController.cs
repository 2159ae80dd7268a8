using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>Starts and ends a request scope by hand, in code that no request surrounds. Each injection gets its own.</summary>
public sealed class RequestContextController
{
    private readonly ContextManager _contexts;
    private (AsyncServiceScope Scope, BeanContext Context)? _started;

    internal RequestContextController(ContextManager contexts) => _contexts = contexts;

    /// <summary>Starts a request scope for the rest of the calling method, unless one is active.</summary>
    /// <returns>Whether it started one.</returns>
    public bool Activate()
    {
        if (_contexts.Current(BeanScope.Request) is not null)
        {
            return false;
        }

        var scope = _contexts.Scopes.Create(carried: null);
        var context = _contexts.Of(scope.ServiceProvider);
        _started = (scope, context);
        _contexts.Enter(context);
        context.StartAsync(async: false).Finish();
        return true;
    }

    /// <summary>Ends the request scope if this object started it.</summary>
    /// <exception cref="ContextNotActiveException">No request scope is active.</exception>
    public void Deactivate() => EndAsync(async: false).Finish();

    /// <inheritdoc cref="Deactivate"/>
    public ValueTask DeactivateAsync() => EndAsync(async: true);

    internal async ValueTask EndAsync(bool async)
    {
        if (_started is var (scope, context))
        {
            _started = null;
            await context.EndAsync(async).ConfigureAwait(false);
            await Scopes.DisposeAsync(scope, async).ConfigureAwait(false);
        }
        else if (_contexts.Current(BeanScope.Request) is null)
        {
            throw new ContextNotActiveException("There is no request scope to deactivate. Call Activate first.");
        }
    }
}
