using System.Runtime.CompilerServices;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Calls steps in order. It returns null if all have run, and never throws.</summary>
internal delegate Interruption? StepCalls<T>(T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken);

/// <summary>The in-progress observers of a plan: called in a loop at first, and by one compiled method once the plan is in use.</summary>
internal sealed class StepSequence<T> : IThreadPoolWorkItem
    where T : notnull
{
    private const int FiresBeforeUnrolling = 8;

    private readonly Plan _plan;
    private readonly PhasedLog _log;
    private readonly Step<T>[] _steps;
    private int _fires;

    public StepSequence(Plan plan, PhasedLog log)
    {
        _plan = plan;
        _log = log;
        _steps = [.. plan.InProgress.Select(observer => new Step<T>(observer))];
        CallAll = Loop;
    }

    public StepCalls<T> CallAll { get; private set; }

    /// <summary>Calls one step. It returns null if that has succeeded, and never throws.</summary>
    public Interruption? CallOne(int index, T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken) =>
        CallRange(index, index + 1, payload, services, firers, cancellationToken);

    /// <summary>Compiles on the thread pool, so that no firer waits for it.</summary>
    void IThreadPoolWorkItem.Execute()
    {
        if (RuntimeFeature.IsDynamicCodeCompiled)
        {
            try
            {
                CallAll = Unroller.Compile(_steps, _plan.Name);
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

        return CallRange(0, _steps.Length, payload, services, firers, cancellationToken);
    }

    private Interruption? CallRange(int index, int end, T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken)
    {
        try
        {
            var context = new ObserverContext(services, cancellationToken);
            OwnedInstances? owned = null;
            for (; index < end; index++)
            {
                ref var step = ref _steps[index];
                AsyncLocals.Restore(firers);
                if (Interruption.After(step.Method(step.TargetIn(services, ref owned), payload, in context), index) is { } interruption)
                {
                    return interruption;
                }
            }

            return null;
        }
        catch (Exception exception)
        {
            return Interruption.By(exception, index);
        }
    }
}
