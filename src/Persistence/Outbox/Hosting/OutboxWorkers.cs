using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>Runs a worker for each outbox from when the application has started until it stops.</summary>
internal sealed class OutboxWorkers(CoreServices core, OutboxDirectory directory, Inbox inbox) : IHostedLifecycleService, IDisposable
{
    /// <summary>How long cancelled calls get to return, and then the workers to give their rows back.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private readonly List<OutboxWorker> _workers = [];
    private readonly CancellationTokenSource _stopping = new();
    private readonly CancellationTokenSource _aborting = new();
    private readonly ApplicationStart _start = new(core.Root);
    private readonly Lock _beginGate = new();
    private readonly SharedStop _stop = new();
    private RowRunner? _runner;
    private bool _hasBegun;

    public Task StartingAsync(CancellationToken cancellationToken)
    {
        _start.NoteHostIsStarting();
        return Task.CompletedTask;
    }

    public Task StartAsync(CancellationToken cancellationToken)
    {
        var hostStopping = core.Root.GetService<IHostApplicationLifetime>()?.ApplicationStopping ?? CancellationToken.None;
        _runner = new RowRunner(core, inbox, hostStopping, _aborting.Token);
        core.Root.GetRequiredService<OutboxMetrics>();
        hostStopping.Register(BeginStop);

        // This builds the contexts, so that the start pays for that and the host's callback stays short.
        if (directory.WithOutbox.Any())
        {
            _ = _start.ExplainIfSlowAsync("Durable events", _stopping.Token);
        }

        _start.WhenStarted(Begin);
        return Task.CompletedTask;
    }

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => _stop.RunAsync(StopWorkersAsync, cancellationToken);

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>
    /// An observer can fire for another outbox, so the workers are asked until none had anything to wait for. During the
    /// start there are none, and a hosted service that waited for them would keep them from ever beginning.
    /// </summary>
    public async Task WaitUntilIdleAsync(CancellationToken cancellationToken)
    {
        if (_start.IsAnnounced)
        {
            Begin();
        }

        do
        {
            await Task.WhenAll(All().Select(worker => worker.WaitUntilIdleAsync())).WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        while (All().Any(worker => worker is { IsStopping: false, Leases.Count: > 0 }));
    }

    /// <summary>For a host that is disposed without having been stopped.</summary>
    public void Dispose()
    {
        if (!_aborting.IsCancellationRequested)
        {
            StopWorkersAsync(new CancellationToken(canceled: true)).GetAwaiter().GetResult();
        }
    }

    private static IEnumerable<LeasedRow> Running(OutboxWorker worker) => worker.Leases.All.Where(row => row is { Verdict: null, Row.Waits: false });

    private void Begin()
    {
        lock (_beginGate)
        {
            if (_hasBegun)
            {
                return;
            }

            _hasBegun = true;
            directory.Watch(Staff);
        }

        var refresher = new DirectoryRefresher(core, directory);
        if (refresher.IsNeeded)
        {
            _ = Detached.Run(() => refresher.RunAsync(_stopping.Token));
        }
    }

    /// <summary>Waits for the running calls until the host's timeout. Rows that have not started go back for other instances.</summary>
    private async Task StopWorkersAsync(CancellationToken cancellationToken)
    {
        BeginStop();
        var workers = All();
        var ended = Task.WhenAll(workers.Select(worker => worker.Ended));
        await ended.WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (ended.IsCompleted)
        {
            return;
        }

        foreach (var running in workers.SelectMany(Running).CountBy(row => row.Row.Observer))
        {
            core.Log.CallsCancelled(running.Value, running.Key);
        }

        _ = _aborting.CancelAsync();
        await ended.WaitAsync(Grace, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // An ordered row keeps its lease until that expires, so that its key does not go on beside a call that is still running.
        foreach (var row in workers.SelectMany(Running).Where(row => row.Row.OrderKey is null))
        {
            row.Queue.Finish(row, new Verdict.Untried());
        }

        Array.ForEach(workers, worker => worker.Abandon());
        await ended.WaitAsync(Grace, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private OutboxWorker[] All()
    {
        lock (_workers)
        {
            return [.. _workers];
        }
    }

    private void BeginStop()
    {
        lock (_workers)
        {
            _stopping.Cancel();
        }

        Array.ForEach(All(), worker => worker.Stop());
    }

    /// <summary>Starts workers for new outboxes, and stops those of tenants that have gone.</summary>
    private void Staff(OutboxDatabase[] databases)
    {
        lock (_workers)
        {
            _workers.RemoveAll(worker => worker.Ended.IsCompleted);
            _workers.ExceptBy(databases, worker => worker.Database).ToList().ForEach(worker => worker.Stop());
            foreach (var database in databases.Where(d => d is { Worker: null, Fault: null, Options.RunWorker: true } && !_stopping.IsCancellationRequested))
            {
                _workers.Add(database.Worker = new OutboxWorker(database, directory.Observers, _runner!));
                database.Worker.Start();
            }
        }
    }
}
