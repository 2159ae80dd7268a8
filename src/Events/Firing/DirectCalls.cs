using System.Runtime.CompilerServices;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Calls steps in order. It returns null if all have run, and never throws.</summary>
internal delegate Interruption? Sequence<T>(T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken);

/// <summary>
/// Calls the observers of a plan that needs nothing else: no transaction, no telemetry, no allocation. At the first
/// observer that fails or really waits it stops, and the <see cref="Dispatcher"/> takes over, so both paths end alike.
/// </summary>
/// <typeparam name="T">The payload's own type if that is a struct, and otherwise <see cref="object"/>.</typeparam>
internal sealed class DirectCalls<T> : IThreadPoolWorkItem
    where T : notnull
{
    private const int FiresBeforeUnrolling = 8;

    private readonly Plan _plan;
    private readonly ChainGuard _chains;
    private readonly PhasedLog _log;
    private readonly Step<T>[] _steps;
    private Sequence<T> _sequence;
    private int _fires;

    public DirectCalls(Plan plan, ChainGuard chains, PhasedLog log)
    {
        _plan = plan;
        _chains = chains;
        _log = log;
        _steps = [.. plan.InProgress.Select(observer => new Step<T>(observer))];
        _sequence = Loop;
    }

    /// <summary>Returns null if all observers have run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Interruption? Run(T payload, IServiceProvider services, CancellationToken cancellationToken)
    {
        ref var threadDepth = ref Chain.ThreadDepth;
        var depth = threadDepth;
        if (depth > 0 && !_chains.TryEnter(_plan, depth))
        {
            return Interruption.TooDeep;
        }

        if (ExecutionContext.Capture() is not { } firers)
        {
            return Interruption.NotStarted;
        }

        threadDepth = depth + 1;
        var interruption = _sequence(payload, services, firers, cancellationToken);
        AsyncLocals.Restore(firers);
        threadDepth = depth;
        return interruption;
    }

    /// <summary>Compiles on the thread pool, so that no firer waits for it.</summary>
    void IThreadPoolWorkItem.Execute()
    {
        if (RuntimeFeature.IsDynamicCodeCompiled)
        {
            try
            {
                _sequence = Unroller.Compile(_steps, _plan.Name);
            }
            catch (Exception exception)
            {
                _log.NotUnrolled(_plan.Name, exception);
            }
        }
    }

    private Interruption? Loop(T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken)
    {
        if (RuntimeFeature.IsDynamicCodeCompiled && _fires < FiresBeforeUnrolling && Interlocked.Increment(ref _fires) == FiresBeforeUnrolling)
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }

        try
        {
            var context = new ObserverContext(services, cancellationToken);
            OwnedInstances? owned = null;
            var steps = _steps;
            for (var i = 0; i < steps.Length; i++)
            {
                ref var step = ref steps[i];
                AsyncLocals.Restore(firers);
                if (Interruption.After(step.Method(step.TargetIn(services, ref owned), payload, in context), i) is { } interruption)
                {
                    return interruption;
                }
            }

            return null;
        }
        catch (Exception exception)
        {
            return Interruption.By(exception);
        }
    }
}
