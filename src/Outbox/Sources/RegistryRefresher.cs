using System.Diagnostics;

namespace Phased.Outbox;

/// <summary>Looks for outboxes that appear after the start: those of new tenants, and of sources that gave no connection.</summary>
internal sealed class RegistryRefresher(OutboxRegistry registry, PhasedLog log)
{
    private static readonly TimeSpan RefreshAllEvery = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(5);

    /// <summary>For a context that shows no sign of an outbox.</summary>
    private static readonly TimeSpan LongestIdleDelay = TimeSpan.FromMinutes(1);

    public bool IsNeeded => (registry.HasTenants || registry.Sources.Any(registered => registered.Failure is not null))
        && registry.Sources.Any(registered => registered.Source.Options.RunWorker);

    public async Task RunAsync(CancellationToken stopping)
    {
        var (refreshedAllAt, isFailing) = (Stopwatch.GetTimestamp(), false);
        for (var round = 1; IsNeeded && !stopping.IsCancellationRequested; round = Math.Min(round + 1, 100))
        {
            try
            {
                await Task.Delay(DelayBefore(round), stopping).ConfigureAwait(false);
                var refresh = Stopwatch.GetElapsedTime(refreshedAllAt) >= RefreshAllEvery ? Refresh.All : Refresh.New;
                await registry.RefreshAsync(refresh, stopping).ConfigureAwait(false);
                if (refresh == Refresh.All)
                {
                    refreshedAllAt = Stopwatch.GetTimestamp();
                }

                isFailing = false;
            }
            catch (Exception exception)
            {
                if (!isFailing && !stopping.IsCancellationRequested)
                {
                    log.TenantsNotListed(exception);
                }

                isFailing = true;
            }
        }
    }

    private TimeSpan DelayBefore(int round)
    {
        if (!registry.HasTenants)
        {
            return BackOff.Delay(FirstDelay, round, registry.Unreached.Any() ? LongestDelay : LongestIdleDelay);
        }

        var poll = registry.Sources.Min(registered => registered.Source.Options.PollInterval);
        return TimeSpan.FromMilliseconds(Math.Clamp(poll.TotalMilliseconds, 1, int.MaxValue));
    }
}
