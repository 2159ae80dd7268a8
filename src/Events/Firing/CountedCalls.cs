using System.Diagnostics;

namespace Phased;

/// <summary>Makes the direct calls of a plan, and tells each <see cref="IEventCounter"/> of the fire and of every call that it began.</summary>
internal sealed class CountedCalls<T>(Plan plan, StepSequence<T> steps, Telemetry telemetry)
    where T : notnull
{
    private readonly FireSampler _sampler = telemetry.NewSampler(plan);

    /// <summary>Returns null if all observers have run.</summary>
    public Interruption? CallAll(T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken)
    {
        ref var stripe = ref _sampler.CurrentStripe;
        if (_sampler.NextWeight(ref stripe) is > 0 and var weight)
        {
            return CallAndTime(weight, payload, services, firers, cancellationToken);
        }

        if (steps.CallAll(payload, services, firers, cancellationToken) is { } interruption)
        {
            return CountUpTo(interruption);
        }

        Interlocked.Increment(ref stripe.Untimed);
        return null;
    }

    private Interruption? CallAndTime(int weight, T payload, IServiceProvider services, ExecutionContext firers, CancellationToken cancellationToken)
    {
        telemetry.CountFire(plan);
        for (var index = 0; index < plan.InProgress.Length; index++)
        {
            var started = Stopwatch.GetTimestamp();
            var interruption = steps.CallOne(index, payload, services, firers, cancellationToken);
            var time = Stopwatch.GetElapsedTime(0, weight * (Stopwatch.GetTimestamp() - started));
            if (interruption is not null)
            {
                return CountAtItsEnd(interruption, time);
            }

            CountCall(index, time, exception: null);
        }

        return null;
    }

    /// <summary>Counts a fire that was not timed, and did not get to its end.</summary>
    private Interruption CountUpTo(Interruption interruption)
    {
        telemetry.CountFire(plan);
        for (var index = 0; index < interruption.Index; index++)
        {
            CountCall(index, TimeSpan.Zero, exception: null);
        }

        return CountAtItsEnd(interruption, TimeSpan.Zero);
    }

    private Interruption CountAtItsEnd(Interruption interruption, TimeSpan timeSoFar) =>
        new(AwaitAndCountAsync(interruption, timeSoFar), interruption.Index);

    private async ValueTask AwaitAndCountAsync(Interruption interruption, TimeSpan timeSoFar)
    {
        var started = Stopwatch.GetTimestamp();
        try
        {
            await interruption.Call.ConfigureAwait(false);
            CountCall(interruption.Index, timeSoFar + Stopwatch.GetElapsedTime(started), exception: null);
        }
        catch (Exception exception)
        {
            CountCall(interruption.Index, timeSoFar + Stopwatch.GetElapsedTime(started), exception);
            throw;
        }
    }

    private void CountCall(int index, TimeSpan time, Exception? exception) =>
        telemetry.CountDirectCall(plan.InProgress[index], plan.EventType, time, exception);
}
