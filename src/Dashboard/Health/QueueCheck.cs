using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;

namespace Phased.Health;

/// <summary>Reports queues that are stuck or full.</summary>
internal sealed class QueueCheck(IBackgroundQueues queues, QueueStalls stalls, IOptions<EventOptions> events) : IHealthCheck
{
    public Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        var (status, faults, depths) = (HealthStatus.Healthy, new List<string>(), new Dictionary<string, object>());
        foreach (var queue in queues.All)
        {
            var (name, depth) = (queue.Observer.Name, queue.Depth);
            var held = Wording.Count(depth, "event");
            depths[name] = (long)depths.GetValueOrDefault(name, 0L) + depth;
            if (stalls.StuckFor(queue) is { } stall)
            {
                status = context.Registration.FailureStatus;
                faults.Add($"The queue of {name} is stuck: it holds {held} and has finished none for {Wording.Duration(stall)}.");
            }
            else if (depth - queue.Observer.Policy.Concurrency >= events.Value.QueueCapacity)
            {
                status = status == HealthStatus.Healthy ? HealthStatus.Degraded : status;
                faults.Add($"The queue of {name} is full: it holds {held}.");
            }
        }

        var description = faults.Count > 0 ? string.Join(' ', faults) : "No queue is stuck or full.";
        return Task.FromResult(new HealthCheckResult(status, description, data: depths));
    }
}
