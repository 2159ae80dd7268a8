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
        context.StartAsync(Execution.Synchronous).Finish();
        return true;
    }

    /// <summary>Ends the request scope if this object started it.</summary>
    /// <exception cref="ContextNotActiveException">No request scope is active.</exception>
    public void Deactivate() => EndAsync(Execution.Synchronous).Finish();

    /// <inheritdoc cref="Deactivate"/>
    public ValueTask DeactivateAsync() => EndAsync(Execution.Asynchronous());

    internal async ValueTask EndAsync(Execution execution)
    {
        if (_started is var (scope, context))
        {
            _started = null;
            await context.EndAsync(execution).ConfigureAwait(false);
            await Scopes.DisposeAsync(scope, execution).ConfigureAwait(false);
        }
        else if (_contexts.Current(BeanScope.Request) is null)
        {
            throw new ContextNotActiveException("There is no request scope to deactivate. Call Activate first.");
        }
    }
}
