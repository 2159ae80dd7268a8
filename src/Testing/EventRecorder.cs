using System.Diagnostics.CodeAnalysis;
using System.Runtime.ExceptionServices;

namespace Phased;

/// <summary>Shows a test what was fired and committed, and waits for background work. Add it with <c>AddRecorder</c>.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle.")]
public sealed class EventRecorder
{
    private readonly IBackgroundQueues _queues;
    private readonly IDurableSink? _outbox;
    private readonly IWaitingDeliveries? _waiting;
    private readonly Recording _recording;
    private readonly SemaphoreSlim _advancing = new(1);

    internal EventRecorder(IBackgroundQueues queues, IDurableSink? outbox, IWaitingDeliveries? waiting, Recording recording)
    {
        _queues = queues;
        _outbox = outbox;
        _waiting = waiting;
        _recording = recording;
    }

    /// <summary>Returns the events of a type, or of its subtypes, that were fired so far, whatever their outcome.</summary>
    /// <typeparam name="T">The type of event.</typeparam>
    public IReadOnlyList<T> Fired<T>() => [.. _recording.Fired.OfType<T>()];

    /// <summary>Returns the events of a type, or of its subtypes, that were committed so far.</summary>
    /// <typeparam name="T">The type of event.</typeparam>
    public IReadOnlyList<T> Committed<T>() => [.. _recording.Committed.OfType<T>()];

    /// <summary>
    /// Waits until background observers, and durable ones whose events are due, have nothing left to do. Then it throws
    /// what after-phase and background observers failed with since the last call.
    /// </summary>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="AggregateException">Several observers failed. A single failure is rethrown as it is.</exception>
    public async Task WaitUntilIdleAsync(CancellationToken cancellationToken = default)
    {
        await DrainAsync(WaitForIdleOutboxAsync, cancellationToken).ConfigureAwait(false);
        ThrowFailures();
    }

    /// <summary>
    /// Brings the scheduled and retrying deliveries of every outbox and tenant nearer by a span. Those that fall due run in the order of
    /// their times, and so do those that they schedule within the rest of the span. It ends as <see cref="WaitUntilIdleAsync"/> does.
    /// It moves no clock, not even a fake one.
    /// </summary>
    /// <param name="span">How much time to skip.</param>
    /// <param name="cancellationToken">Ends the call, perhaps with only some deliveries moved.</param>
    /// <exception cref="ArgumentOutOfRangeException"><paramref name="span"/> is negative.</exception>
    /// <exception cref="InvalidOperationException">Over 2,000 events in a row have each caused the next.</exception>
    /// <exception cref="AggregateException">Several observers failed. A single failure is rethrown as it is.</exception>
    public async Task AdvanceAsync(TimeSpan span, CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(span, TimeSpan.Zero);
        await _advancing.WaitAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            var chains = _recording.Chains = new ChainLimit();
            await chains.GuardAsync(token => SkipAsync(span, token), cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            _recording.Chains = null;
            _advancing.Release();
        }

        ThrowFailures();
    }

    private async Task SkipAsync(TimeSpan span, CancellationToken cancellationToken)
    {
        if (_waiting is { } waiting)
        {
            var skip = new TimeSkip(waiting, span, settle: token => DrainAsync(waiting.WaitUntilSettledAsync, token));
            await skip.RunAsync(cancellationToken).ConfigureAwait(false);
        }

        await DrainAsync(WaitForIdleOutboxAsync, cancellationToken).ConfigureAwait(false);
    }

    private Task WaitForIdleOutboxAsync(CancellationToken cancellationToken) => _outbox?.WaitUntilIdleAsync(cancellationToken) ?? Task.CompletedTask;

    private async Task DrainAsync(Func<CancellationToken, Task> waitForOutbox, CancellationToken cancellationToken)
    {
        // Each kind of observer can fire events for the other, so wait until a whole round sees no new event.
        int seen;
        do
        {
            seen = _recording.Fired.Count;
            await waitForOutbox(cancellationToken).ConfigureAwait(false);
            await _queues.WaitUntilIdleAsync(cancellationToken).ConfigureAwait(false);
        }
        while (seen != _recording.Fired.Count);
    }

    private void ThrowFailures()
    {
        var failures = new List<Exception>();
        while (_recording.Failures.TryDequeue(out var failure))
        {
            failures.Add(failure);
        }

        if (failures is [var only])
        {
            ExceptionDispatchInfo.Throw(only);
        }
        else if (failures.Count > 0)
        {
            throw new AggregateException("Observers failed.", failures);
        }
    }
}
