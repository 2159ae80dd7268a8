using System.Diagnostics;

namespace Phased.Messaging;

/// <summary>
/// Lets this instance's readers of dead letters take turns. A broker may hide the letters that are being looked at, and a count or a
/// removal at that moment would miss them.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore's wait handle is never asked for.")]
internal sealed class DeadLetterAccess(IMessageTransport transport)
{
    private static readonly TimeSpan LongestReturn = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ReturnInterval = TimeSpan.FromMilliseconds(10);

    private readonly SemaphoreSlim _turn = new(1);

    public Task<long> CountAsync(CancellationToken cancellation) =>
        InTurnAsync(() => transport.CountDeadLettersAsync(cancellation), cancellation);

    /// <summary>The turn ends once they are taken, so that slow observers hold up no reader.</summary>
    public Task<IDeadLetterBatch> TakeAsync(int most, CancellationToken cancellation) =>
        InTurnAsync(() => transport.TakeDeadLettersAsync(most, cancellation), cancellation);

    public Task<List<TransportMessage>> PeekAsync(int most, CancellationToken cancellation) =>
        InTurnAsync(() => TakeAndPutBackAsync(most, cancellation), cancellation);

    private async Task<List<TransportMessage>> TakeAndPutBackAsync(int most, CancellationToken cancellation)
    {
        var count = await transport.CountDeadLettersAsync(cancellation).ConfigureAwait(false);
        if (count == 0)
        {
            return [];
        }

        var batch = await transport.TakeDeadLettersAsync(most, cancellation).ConfigureAwait(false);
        List<TransportMessage> letters = [.. batch.Messages.Select(letter => letter.Content)];
        await batch.DisposeAsync().ConfigureAwait(false);
        await WaitUntilBackAsync(count, cancellation).ConfigureAwait(false);
        return letters;
    }

    /// <summary>A broker puts them back in its own time. The wait is limited, since another instance may have removed some.</summary>
    private async Task WaitUntilBackAsync(long count, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        while (await transport.CountDeadLettersAsync(cancellation).ConfigureAwait(false) < count
            && Stopwatch.GetElapsedTime(started) < LongestReturn)
        {
            await Task.Delay(ReturnInterval, cancellation).ConfigureAwait(false);
        }
    }

    private async Task<T> InTurnAsync<T>(Func<Task<T>> ask, CancellationToken cancellation)
    {
        await _turn.WaitAsync(cancellation).ConfigureAwait(false);
        try
        {
            return await ask().ConfigureAwait(false);
        }
        finally
        {
            _turn.Release();
        }
    }
}
