using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Ends the contexts of sessions and conversations, and knows which are still ending.</summary>
internal sealed class ContextTerminator(ContextManager manager, ILogger logger)
{
    private readonly ConcurrentDictionary<Task, bool> _ending = new();

    /// <summary>Completes when all that <see cref="EndAfter"/> has been given so far has ended.</summary>
    public Task Ended => Task.WhenAll(_ending.Keys);

    /// <summary>
    /// Ends some contexts of a session, in order. That happens in a flow of its own: the caller holds a lock, and may be
    /// serving another user, whose beans and <c>HttpContext</c> the callbacks must not see.
    /// </summary>
    public Task EndAfter(Task earlier, BeanContext session, BeanContext[] contexts)
    {
        using var flow = ExecutionContext.SuppressFlow();
        var ending = Task.Run(async () =>
        {
            await earlier.ConfigureAwait(false);
            manager.Enter(session);
            foreach (var context in contexts)
            {
                await EndAsync(context).ConfigureAwait(false);
            }
        });

        _ending[ending] = true;
        ending.ContinueWith(ended => _ending.TryRemove(ended, out _), TaskScheduler.Default);
        return ending;
    }

    /// <summary>Ends a context, with a request scope for its callbacks and disposers to use. It throws nothing.</summary>
    public async Task EndAsync(BeanContext context)
    {
        try
        {
            // A provider that is being disposed makes no more scopes.
            if (Scopes.RefusesRequests(manager.Root))
            {
                await context.EndAsync(Execution.Asynchronous()).ConfigureAwait(false);
                return;
            }

            var scope = manager.Root.CreateAsyncScope();
            await using (scope.ConfigureAwait(false))
            {
                manager.Enter(manager.Of(scope.ServiceProvider));
                await context.EndAsync(Execution.Asynchronous()).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            logger.EndFailed(context.Scope, context.Id, exception);
        }
    }
}
