namespace Phased;

/// <summary>Stops a hosted service once, however often it is asked to.</summary>
internal sealed class SharedStop
{
    private readonly Lock _gate = new();
    private Task? _first;

    /// <summary>The first call's token is the timeout. A later call waits for the first, and its token ends only that wait.</summary>
    public async Task RunAsync(Func<CancellationToken, Task> stop, CancellationToken token)
    {
        bool isFirst;
        lock (_gate)
        {
            isFirst = _first is null;
            _first ??= stop(token);
        }

        if (isFirst)
        {
            await _first.ConfigureAwait(false);
        }
        else
        {
            await _first.WaitAsync(token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
