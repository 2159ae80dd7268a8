using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>Ties the bus to a host: checks it at start, fires the lifecycle events, and drains it at the end.</summary>
internal sealed class BusLifetime(Bus bus, IEnumerable<IStartupCheck> checks) : IHostedLifecycleService
{
    private int _running;
    private IBeans? _startedBeans;

    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        var faults = bus.Observers.FindFaults().Concat(checks.SelectMany(check => check.FindFaults())).Distinct().ToList();
        if (faults.Count > 0)
        {
            throw new InvalidOperationException($"Phased cannot start:{string.Concat(faults.Select(fault => $"{Environment.NewLine}- {fault}"))}");
        }

        if (bus.Beans is { } beans)
        {
            await beans.StartAsync(cancellationToken).ConfigureAwait(false);
            _startedBeans = beans;
        }

        await bus.Dispatcher.FireOwnAsync(new StartupEvent(), carried: null, async: true, cancellationToken).ConfigureAwait(false);
        _running = 1;
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken)
    {
        // First of all, or a web server would wait out the shutdown timeout for responses that stream a listener.
        bus.Planner.EndListening();
        bus.Queues.StopNoLaterThan(cancellationToken);
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>Last of all, when requests and hosted services can fire no more.</summary>
    public async Task StoppedAsync(CancellationToken cancellationToken)
    {
        try
        {
            if (Interlocked.Exchange(ref _running, 0) == 1)
            {
                await bus.Dispatcher.FireOwnAsync(new ShutdownEvent(), carried: null, async: true, bus.Queues.Stopping).ConfigureAwait(false);
            }
        }
        finally
        {
            await bus.Queues.StopAsync(cancellationToken).ConfigureAwait(false);
            await (Interlocked.Exchange(ref _startedBeans, null)?.StopAsync() ?? default).ConfigureAwait(false);
        }
    }
}
