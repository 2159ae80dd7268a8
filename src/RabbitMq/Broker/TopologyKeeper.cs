namespace Phased;

/// <summary>Declares again and again, since the broker tells nobody when an exchange and its bindings are deleted.</summary>
/// <param name="link">Shows what the broker refuses.</param>
/// <param name="declare">Returns the refusals that leave the connection usable.</param>
internal sealed class TopologyKeeper(BrokerLink link, Func<Task<List<MessageRefusedException>>> declare) : IDisposable
{
    /// <summary>A private queue without a consumer expires after 30 seconds, and publishers wait for bindings to return.</summary>
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(4);

    private List<IDisposable> _reports = [];

    /// <summary>After this long, every subscriber that is running has bound its queue again.</summary>
    public static TimeSpan TimeToRebind { get; } = Interval + TimeSpan.FromSeconds(1);

    public async Task DeclareAsync()
    {
        var refusals = await declare().ConfigureAwait(false);
        var reports = refusals.ConvertAll(link.Report);
        Dispose();
        _reports = reports;
    }

    /// <summary>For a publisher, which needs no reminder of a deleted exchange: its next message closes the channel.</summary>
    public Task KeepWhileRefusedAsync(Task end, OpenChannel open) => _reports.Count == 0 ? Task.CompletedTask : KeepUntilAsync(end, open);

    /// <summary>Goes on until a task ends. It drops the channel if a declaration fails, and never throws.</summary>
    public async Task KeepUntilAsync(Task end, OpenChannel open)
    {
        try
        {
            await end.WaitAsync(Interval).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            while (!end.IsCompleted && !link.Stopping.IsCancellationRequested)
            {
                await DeclareAsync().ConfigureAwait(false);
                await end.WaitAsync(Interval).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
        catch (Exception exception)
        {
            // At the stop, the channel must stay open for the last acknowledgements.
            if (!link.Stopping.IsCancellationRequested)
            {
                open.Drop(exception);
            }
        }
    }

    public void Dispose() => _reports.ForEach(report => report.Dispose());
}
