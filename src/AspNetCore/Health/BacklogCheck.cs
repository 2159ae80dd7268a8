using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;

namespace Phased.Health;

/// <summary>
/// Reports an old backlog and dead letters. They are only degraded: all instances share the outbox, and taking every
/// one out of service would mend neither.
/// </summary>
internal sealed class BacklogCheck(
    IOptions<EventCheckOptions> options, TimeProvider? time = null, IOutbox? outbox = null, OutboxAdmin? letters = null) : IHealthCheck
{
    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        if (letters is not { HasOutbox: true })
        {
            return HealthCheckResult.Healthy("There is no outbox.");
        }

        // Only degraded, because such a context may have no outbox, and may need a request before anyone can tell.
        List<string> faults = [.. await letters.FindObstaclesAsync(cancellationToken).ConfigureAwait(false)];
        if (faults.Count > 0 && !letters.ReachesAnOutbox)
        {
            return HealthCheckResult.Degraded(string.Join(' ', faults));
        }

        // An exception is left to the health check service, which reports it with the registration's failure status.
        var status = await (outbox?.GetStatusAsync(cancellationToken) ?? letters.GetStatusAsync(cancellationToken)).ConfigureAwait(false);
        var now = (time ?? TimeProvider.System).GetUtcNow();
        var age = status.OldestDueAt is { } due && due < now ? now - due : TimeSpan.Zero;
        if (age > options.Value.MaxBacklogAge)
        {
            faults.Add($"The outbox has a backlog of {Wording.Count(status.Pending, "event")}, and the oldest has been due for {Wording.Duration(age)}.");
        }

        if (status.Dead > options.Value.MaxDeadLetters)
        {
            faults.Add($"The outbox has {Wording.Count(status.Dead, "dead letter")} to retry or discard.");
        }

        var data = new Dictionary<string, object> { ["pending"] = status.Pending, ["dead"] = status.Dead, ["oldestDueSeconds"] = age.TotalSeconds };
        return faults.Count > 0 ? HealthCheckResult.Degraded(string.Join(' ', faults), data: data) : HealthCheckResult.Healthy("The outbox is keeping up.", data);
    }
}
