using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// Calls the observers of a plan that needs nothing else: no transaction, no span, no allocation. At the first
/// observer that fails or really waits it stops, and the <see cref="DirectDispatcher"/> takes over, so all routes end alike.
/// </summary>
/// <typeparam name="T">The payload's own type if that is a struct, and otherwise <see cref="object"/>.</typeparam>
internal sealed class DirectCalls<T>(Plan plan, ChainGuard chains, Telemetry telemetry, PhasedLog log)
    where T : notnull
{
    private readonly StepSequence<T> _steps = new(plan, log);

    // Counting may begin after the first fire. If two threads each make one, both are flushed.
    private CountedCalls<T> Counted => field ??= new(plan, _steps, telemetry);

    /// <summary>Returns null if all observers have run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Interruption? Run(T payload, IServiceProvider services, CancellationToken cancellationToken)
    {
        ref var threadDepth = ref Chain.ThreadDepth;
        var depth = threadDepth;
        if (depth > 0 && !chains.TryEnter(plan, depth))
        {
            return Interruption.TooDeep;
        }

        if (ExecutionContext.Capture() is not { } firers)
        {
            telemetry.CountFire(plan);
            return Interruption.NotStarted;
        }

        threadDepth = depth + 1;
        var interruption = telemetry.IsCounting
            ? Counted.CallAll(payload, services, firers, cancellationToken)
            : _steps.CallAll(payload, services, firers, cancellationToken);
        AsyncLocals.Restore(firers);
        threadDepth = depth;
        return interruption;
    }
}
