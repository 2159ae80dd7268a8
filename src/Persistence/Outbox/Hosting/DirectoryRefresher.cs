namespace Phased;

/// <summary>Looks for outboxes that appear after the start: those of new tenants, and of contexts that could not be built.</summary>
internal sealed class DirectoryRefresher(CoreServices core, OutboxDirectory directory)
{
    private static readonly TimeSpan LookAtTenantsAnewEvery = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(5);

    /// <summary>For a context that shows no sign of an outbox.</summary>
    private static readonly TimeSpan LongestIdleDelay = TimeSpan.FromMinutes(1);

    public bool IsNeeded => (directory.HasTenants || directory.Contexts.Any(context => context.Failure is not null))
        && directory.Contexts.Any(context => context.Registration.Options.Outbox.RunWorker);

    public async Task RunAsync(CancellationToken stopping)
    {
        var (anewAt, isFailing) = (Moment.In(LookAtTenantsAnewEvery), false);
        for (var round = 1; IsNeeded && !stopping.IsCancellationRequested; round = Math.Min(round + 1, 100))
        {
            try
            {
                await Task.Delay(DelayBefore(round), stopping).ConfigureAwait(false);
                var anew = Moment.Now >= anewAt;
                await directory.RefreshAsync(anew, stopping).ConfigureAwait(false);
                (anewAt, isFailing) = (anew ? Moment.In(LookAtTenantsAnewEvery) : anewAt, false);
            }
            catch (Exception exception)
            {
                if (!isFailing && !stopping.IsCancellationRequested)
                {
                    core.Log.TenantsNotListed(exception);
                }

                isFailing = true;
            }
        }
    }

    private TimeSpan DelayBefore(int round)
    {
        if (!directory.HasTenants)
        {
            return BackOff.Delay(FirstDelay, round, directory.Unreached.Any() ? LongestDelay : LongestIdleDelay);
        }

        var poll = directory.Contexts.Min(context => context.Registration.Options.Outbox.PollInterval);
        return TimeSpan.FromMilliseconds(Math.Clamp(poll.TotalMilliseconds, 1, int.MaxValue));
    }
}
