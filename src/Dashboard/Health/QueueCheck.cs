using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;

namespace Phased.Health;

/// <summary>
/// Reports queues that are stuck or full. It samples their counts on a timer, so firing pays nothing for it, and the
/// first probe already knows how long a queue has stood still.
/// </summary>
internal sealed class QueueCheck : IHealthCheck, IHostedService, IDisposable
{
    private const int SamplesPerStall = 10;

    private readonly IBackgroundQueues _queues;
    private readonly int _capacity;
    private readonly TimeSpan _maxStall;
    private readonly TimeSpan _period;
    private readonly ITimer _timer;
    private readonly Lock _gate = new();
    private readonly Dictionary<IQueueStatus, Stall> _stalls = [];

    public QueueCheck(IBackgroundQueues queues, IOptions<EventOptions> events, IOptions<EventCheckOptions> options, TimeProvider? time = null)
    {
        _queues = queues;
        _capacity = events.Value.QueueCapacity;
        _maxStall = options.Value.MaxQueueStall;
        _period = TimeSpan.FromMilliseconds(Math.Clamp(_maxStall.TotalMilliseconds / SamplesPerStall, 10, 60_000));
        _timer = (time ?? TimeProvider.System).CreateTimer(_ => Sample(), null, _period, _period);
    }

    public Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        var (status, faults, depths) = (HealthStatus.Healthy, new List<string>(), new Dictionary<string, object>());
        foreach (var queue in _queues.All)
        {
            var (name, depth) = (queue.Observer.Name, queue.Depth);
            depths[name] = (long)depths.GetValueOrDefault(name, 0L) + depth;
            if (StalledFor(queue) is var stall && stall >= _maxStall)
            {
                status = context.Registration.FailureStatus;
                faults.Add($"The queue of {name} is stuck: it holds {Wording.Count(depth, "event")} and has finished none for {Wording.Duration(stall)}.");
            }
            else if (depth - queue.Observer.Policy.Concurrency >= _capacity)
            {
                status = status == HealthStatus.Healthy ? HealthStatus.Degraded : status;
                faults.Add($"The queue of {name} is full: it holds {Wording.Count(depth, "event")}.");
            }
        }

        return Task.FromResult(new HealthCheckResult(status, faults.Count > 0 ? string.Join(' ', faults) : "No queue is stuck or full.", data: depths));
    }

    // Being a hosted service only has it built, and so sampling, from the start.
    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public void Dispose() => _timer.Dispose();

    private TimeSpan StalledFor(IQueueStatus queue)
    {
        lock (_gate)
        {
            return _stalls.TryGetValue(queue, out var stall) && stall.Finished == queue.Finished ? stall.Time : TimeSpan.Zero;
        }
    }

    private void Sample()
    {
        lock (_gate)
        {
            foreach (var queue in _queues.All)
            {
                // Periods are added up instead of reading the clock, so a process that was suspended is not taken for stuck.
                var finished = queue.Finished;
                var goesOn = _stalls.Remove(queue, out var stall) && stall.Finished == finished;
                if (queue.Depth > 0)
                {
                    _stalls[queue] = new(finished, goesOn ? stall.Time + _period : TimeSpan.Zero);
                }
            }
        }
    }

    /// <summary>How long a queue has had events while its count of finished ones stayed the same.</summary>
    private readonly record struct Stall(long Finished, TimeSpan Time);
}
