using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;

namespace Phased.Health;

/// <summary>
/// Reports an old backlog, dead letters, slow calls, and databases that are away while others answer. They are only degraded:
/// all instances share the outbox, and taking every one out of service would mend none of them.
/// </summary>
internal sealed class BacklogCheck(
    IOptions<EventCheckOptions> options, TimeProvider? time = null, IOutboxReplacement? outbox = null, OutboxAdmin? letters = null) : IHealthCheck
{
    private const int MostNamed = 5;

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
        var (status, isComplete) = await ReadAsync(letters, cancellationToken).ConfigureAwait(false);
        faults.AddRange(Some(status.Unreachable.Select(static outbox => $"Cannot read {outbox.TrimEnd('.')}.")));
        faults.AddRange(Some(letters.SlowCalls.Select(static call =>
            $"Observer {call.Observer.Name} has been running on {call.EventName} for {Wording.Duration(call.Duration)}.")));
        var atLeast = isComplete ? "" : "at least ";
        var now = (time ?? TimeProvider.System).GetUtcNow();
        var age = status.OldestDueAt is { } due && due < now ? now - due : TimeSpan.Zero;
        if (age > options.Value.MaxBacklogAge)
        {
            var backlog = Wording.Count(status.Pending, "event");
            faults.Add($"The outbox has a backlog of {atLeast}{backlog}, and the oldest has been due for {Wording.Duration(age)}.");
        }

        if (status.Dead > options.Value.MaxDeadLetters)
        {
            faults.Add($"The outbox has {atLeast}{Wording.Count(status.Dead, "dead letter")} to retry or discard.");
        }

        var data = new Dictionary<string, object>
        {
            ["pending"] = status.Pending,
            ["dead"] = status.Dead,
            ["oldestDueSeconds"] = age.TotalSeconds,
            ["countsAreLowerBounds"] = !isComplete,
        };
        return faults.Count > 0
            ? HealthCheckResult.Degraded(string.Join(' ', faults), data: data)
            : HealthCheckResult.Healthy("The outbox is keeping up.", data);
    }

    private static IEnumerable<string> Some(IEnumerable<string> faults) =>
        faults.ToList() is { Count: > MostNamed } all ? all.Take(MostNamed).Append($"There are {all.Count - MostNamed} more like that.") : faults;

    /// <summary>An application that has replaced or decorated <c>IOutbox</c> is asked through that.</summary>
    private async Task<OutboxSample> ReadAsync(OutboxAdmin admin, CancellationToken cancellationToken) =>
        outbox is { Exists: true }
            ? new(await outbox.GetStatusAsync(cancellationToken).ConfigureAwait(false), IsComplete: true)
            : await admin.SampleAsync((int)Math.Min(options.Value.MaxDeadLetters, int.MaxValue - 1) + 1, cancellationToken).ConfigureAwait(false);
}
