using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;

namespace Phased.Health;

/// <summary>
/// Knows which queues are stuck. It samples their counts on a timer, so firing pays nothing for it, and the first probe or
/// page already knows how long a queue has stood still.
/// </summary>
internal sealed class QueueStalls : IHostedService, IDisposable
{
    private const int SamplesPerStall = 10;

    private readonly IBackgroundQueues _queues;
    private readonly TimeSpan _maxStall;
    private readonly TimeSpan _period;
    private readonly ITimer _timer;
    private readonly Lock _gate = new();
    private readonly Dictionary<IQueueStatus, Stall> _stalls = [];

    public QueueStalls(IBackgroundQueues queues, IOptions<EventCheckOptions> options, TimeProvider? time = null)
    {
        _queues = queues;
        _maxStall = options.Value.MaxQueueStall;
        _period = TimeSpan.FromMilliseconds(Math.Clamp(_maxStall.TotalMilliseconds / SamplesPerStall, 10, 60_000));
        _timer = (time ?? TimeProvider.System).CreateTimer(_ => Sample(), null, _period, _period);
    }

    public static void AddTo(IServiceCollection services)
    {
        services.TryAddSingleton(root => ActivatorUtilities.CreateInstance<QueueStalls>(root, QueuesOf(root)));
        services.AddHostedService(root => root.GetRequiredService<QueueStalls>());
    }

    public static IBackgroundQueues QueuesOf(IServiceProvider root) =>
        root.GetService<IBackgroundQueues>()
        ?? throw new InvalidOperationException("AddEventChecks has no event bus to check. Call services.AddEvents() too.");

    /// <summary>How long a queue has had events and finished none, if that is longer than the options allow.</summary>
    public TimeSpan? StuckFor(IQueueStatus queue)
    {
        lock (_gate)
        {
            var standsStill = _stalls.TryGetValue(queue, out var stall) && stall.Finished == queue.Finished;
            return standsStill && stall.Time >= _maxStall ? stall.Time : null;
        }
    }

    // Being a hosted service only has it built, and so sampling, from the start.
    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public void Dispose() => _timer.Dispose();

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
