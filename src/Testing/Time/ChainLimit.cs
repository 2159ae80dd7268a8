using System.Collections.Concurrent;

namespace Phased;

/// <summary>Ends an advance in which each event causes another, with no end in sight.</summary>
internal sealed class ChainLimit
{
    private const int LongestChain = 2_000;

    private readonly ConcurrentDictionary<Guid, int> _lengths = new();
    private readonly TaskCompletionSource<Exception> _passed = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Note(in Occurrence occurrence)
    {
        if (occurrence.Envelope is not { CausedBy: { } cause } envelope)
        {
            return;
        }

        var length = _lengths[envelope.Id] = _lengths.GetValueOrDefault(cause) + 1;
        if (length > LongestChain)
        {
            _passed.TrySetResult(new InvalidOperationException(
                $"AdvanceAsync gave up at {occurrence.Payload.GetType().Name}, after a chain of {LongestChain} events that each caused the next. " +
                "If they are scheduled, check that each DueAt is ahead of the real time, as one from a fake clock may not be, or advance in shorter spans."));
        }
    }

    /// <summary>Runs work, and cancels it once a chain is too long.</summary>
    public async Task GuardAsync(Func<CancellationToken, Task> work, CancellationToken cancellationToken)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var running = work(stop.Token);
        if (await Task.WhenAny(running, _passed.Task).ConfigureAwait(false) == running)
        {
            await running.ConfigureAwait(false);
            return;
        }

        await stop.CancelAsync().ConfigureAwait(false);
        await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        throw await _passed.Task.ConfigureAwait(false);
    }
}
