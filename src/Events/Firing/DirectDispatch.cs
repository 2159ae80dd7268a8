using Phased.Infrastructure;

namespace Phased;

/// <summary>
/// Calls the observers of a plan that needs nothing else: no transaction, no scope of its own, no allocation. At the
/// first observer that fails or really waits, the <see cref="Dispatcher"/> takes over, so both paths end alike.
/// </summary>
internal static class DirectDispatch
{
    public static ValueTask Run<T>(EventSource source, Plan plan, Step<T>[] steps, T payload, bool async, CancellationToken cancellationToken)
        where T : notnull
    {
        var depth = Chain.ThreadDepth;
        if (depth > 0 && !Chain.TryNote(plan, depth))
        {
            return ValueTask.FromException(Chain.TooDeep(plan));
        }

        Chain.ThreadDepth = depth + 1;
        var context = new ObserverContext(source.Services, default, cancellationToken);
        var call = ValueTask.CompletedTask;
        var next = 0;
        try
        {
            while (next < steps.Length)
            {
                ref var step = ref steps[next++];
                call = step.Method(step.Target ?? step.FindTarget(source.Services), payload, in context);
                if (!call.IsCompletedSuccessfully)
                {
                    goto HandOver;
                }

                call.GetAwaiter().GetResult(); // Lets a pooled source be reused.
            }
        }
        catch (Exception exception)
        {
            call = ValueTask.FromException(exception);
            goto HandOver;
        }

        Chain.ThreadDepth = depth;
        return ValueTask.CompletedTask;

    HandOver:
        Chain.ThreadDepth = depth;
        return source.Bus.Dispatcher.ResumeAsync(source, plan, payload, call, next, async, cancellationToken);
    }
}
