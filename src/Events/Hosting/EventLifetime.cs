using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>Ties the bus to a host: checks it at start, fires the lifecycle events, and drains it at the end.</summary>
internal sealed class EventLifetime(
    LifecycleEvents events,
    ObserverCatalog catalog,
    BackgroundQueues queues,
    Listeners listeners,
    IEnumerable<IStartupCheck> checks,
    PhasedLog log,
    IBeans? beans = null) : IHostedLifecycleService
{
    private readonly Lock _gate = new();

    // The start or the stop that the current code is part of. An observer that stops the host must not wait for itself.
    private readonly AsyncLocal<Task?> _enclosing = new();
    private volatile Task _start = Task.CompletedTask;
    private HostStop? _stop;
    private bool _isRunning;
    private IBeans? _startedBeans;

    private bool IsCalledByObserver => _enclosing.Value is { IsCompleted: false };

    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        var start = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _enclosing.Value = _start = start.Task;
        ForgetEndedStop();
        try
        {
            await StartBusAsync(cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            start.SetResult();
        }
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken)
    {
        JoinStop(cancellationToken).Enter();

        // First of all, or a web server would wait out the shutdown timeout for responses that stream a listener.
        listeners.End();
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>Last of all, when requests and hosted services can fire no more.</summary>
    public async Task StoppedAsync(CancellationToken cancellationToken)
    {
        var stop = JoinStop(cancellationToken);
        var isFirst = stop.Leave(cancellationToken);
        if (!IsCalledByObserver)
        {
            var awaited = isFirst ? Task.WhenAll(_start, stop.ServicesStopped) : stop.Ended;
            await awaited.WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        if (!isFirst)
        {
            return;
        }

        _enclosing.Value = stop.Ended;
        try
        {
            await StopBusAsync(cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            stop.End();
        }
    }

    private async Task StartBusAsync(CancellationToken cancellationToken)
    {
        var faults = checks.SelectMany(check => check.FindFaults()).Distinct().ToList();
        if (faults.Count > 0)
        {
            throw new InvalidOperationException($"Phased cannot start:{string.Concat(faults.Select(fault => $"{Environment.NewLine}- {fault}"))}");
        }

        foreach (var observer in catalog.All.Where(ObserverCatalog.AsksToStoreReports))
        {
            log.ReportsAreNotStored(observer.Name);
        }

        if (beans is not null)
        {
            await beans.StartAsync(cancellationToken).ConfigureAwait(false);
            _startedBeans = beans;
        }

        await events.FireAsync(new StartupEvent(), cancellationToken).ConfigureAwait(false);
        _isRunning = true;
    }

    private async Task StopBusAsync(CancellationToken deadline)
    {
        try
        {
            if (Interlocked.Exchange(ref _isRunning, false))
            {
                var firing = events.FireAsync(new ShutdownEvent(), queues.Stopping);

                // An observer that is still running may have built singletons, which a disposal meanwhile must leave to it.
                queues.DrainBeforeCurrentSingletons();
                await firing.ConfigureAwait(false);
            }
        }
        finally
        {
            await queues.StopAsync(deadline).ConfigureAwait(false);
            await (Interlocked.Exchange(ref _startedBeans, null)?.StopAsync() ?? default).ConfigureAwait(false);
        }
    }

    private HostStop JoinStop(CancellationToken cancellationToken)
    {
        HostStop stop;
        lock (_gate)
        {
            if (_stop is not null)
            {
                return _stop;
            }

            _stop = stop = new HostStop(cancellationToken);
        }

        queues.FollowHostStop(stop.Ended, cancellationToken);
        return stop;
    }

    private void ForgetEndedStop()
    {
        lock (_gate)
        {
            if (_stop is { Ended.IsCompleted: true })
            {
                _stop = null;
            }
        }
    }
}
