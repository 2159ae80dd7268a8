using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased.Outbox;

/// <summary>Runs a worker for each outbox from when the application has started until it stops.</summary>
internal sealed class OutboxWorkers(OutboxRegistry registry, Scopes scopes, PhasedLog log) : IHostedLifecycleService, IDisposable
{
    /// <summary>How long cancelled calls get to return, and then the workers to give their rows back.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<OutboxDatabase, OutboxWorker> _workers = new();
    private readonly CancellationTokenSource _stopping = new();
    private readonly CancellationTokenSource _aborting = new();
    private readonly ApplicationStart _start = new(scopes.Root);
    private readonly Lock _beginGate = new();
    private readonly Lock _workersGate = new();
    private readonly SharedStop _stop = new();
    private DeliveryServices? _services;
    private bool _hasBegun;

    /// <summary>Null unless this instance delivers its rows.</summary>
    public OutboxWorker? Find(OutboxDatabase database) => _workers.GetValueOrDefault(database);

    public IEnumerable<SlowCall> SlowCalls => _workers.Values.SelectMany(static worker => worker.Calls.Slow);

    public Task StartingAsync(CancellationToken cancellationToken)
    {
        _start.NoteHostIsStarting();
        return Task.CompletedTask;
    }

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        var hostStopping = scopes.Root.GetService<IHostApplicationLifetime>()?.ApplicationStopping ?? CancellationToken.None;
        _services = scopes.Root.GetRequiredService<DeliveryServices>() with { HostStopping = hostStopping, Aborting = _aborting.Token };
        hostStopping.Register(BeginStop);

        // This asks the sources for their connections, so that the start pays for that and the host's callback stays short.
        if (registry.Sources.Any(registered => registered.Source.HasOutbox == true))
        {
            _ = _start.ExplainIfSlowAsync("Durable events", _stopping.Token);
        }

        foreach (var database in registry.Sources.SelectMany(registered => registered.Databases).Where(d => d is { NeedsTables: true, Fault: null }))
        {
            await CreateTablesAsync(database, cancellationToken).ConfigureAwait(false);
        }

        _start.WhenStarted(Begin);
    }

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => _stop.RunAsync(StopWorkersAsync, cancellationToken);

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task WaitUntilIdleAsync(CancellationToken cancellationToken) => WaitForAllAsync(static worker => worker.WaitUntilIdleAsync(), cancellationToken);

    public Task WaitUntilSettledAsync(CancellationToken cancellationToken) =>
        WaitForAllAsync(static worker => worker.WaitUntilSettledAsync(), cancellationToken);

    /// <summary>For a host that is disposed without having been stopped.</summary>
    public void Dispose()
    {
        if (!_aborting.IsCancellationRequested)
        {
            StopWorkersAsync(new CancellationToken(canceled: true)).GetAwaiter().GetResult();
        }
    }

    /// <summary>
    /// An observer can fire for another outbox, so the workers are asked until none had anything to wait for. During the
    /// start there are none, and a hosted service that waited for them would keep them from ever beginning.
    /// </summary>
    private async Task WaitForAllAsync(Func<OutboxWorker, Task> wait, CancellationToken cancellationToken)
    {
        if (_start.IsAnnounced)
        {
            Begin();
        }

        do
        {
            await Task.WhenAll(_workers.Values.Select(wait)).WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        while (_workers.Values.Any(worker => worker.IsBusy));
    }

    /// <summary>A database that is away must not keep the host from starting. It gets its tables when it is next used.</summary>
    private async Task CreateTablesAsync(OutboxDatabase database, CancellationToken cancellationToken)
    {
        try
        {
            await database.VisitAsync(Execution.Asynchronous(cancellationToken)).ConfigureAwait(false);
        }
        catch (Exception exception) when (
            (database.OpenAddress is null || exception is DbException { IsTransient: true }) && !cancellationToken.IsCancellationRequested)
        {
            log.TablesNotCreated(database, exception);
        }
        catch (DbException exception)
        {
            throw new InvalidOperationException(
                $"Cannot create the tables of {database}: {exception.Message} " +
                "Grant the right to create them, or run SqlDialect.CreateScript as a user who has it.",
                exception);
        }
    }

    private void Begin()
    {
        lock (_beginGate)
        {
            if (_hasBegun)
            {
                return;
            }

            _hasBegun = true;
            registry.Watch(SyncWorkers);
        }

        var refresher = new RegistryRefresher(registry, log);
        if (refresher.IsNeeded)
        {
            _ = Detached.Run(() => refresher.RunAsync(_stopping.Token));
        }
    }

    /// <summary>Waits for the running calls until the host's timeout. Rows that have not started go back for other instances.</summary>
    private async Task StopWorkersAsync(CancellationToken cancellationToken)
    {
        BeginStop();
        var workers = _workers.Values.ToList();
        var ended = Task.WhenAll(workers.Select(worker => worker.Ended));
        await ended.WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (ended.IsCompleted)
        {
            return;
        }

        foreach (var (observer, count) in workers.SelectMany(worker => worker.Running).CountBy(row => row.Row.Observer))
        {
            log.CallsCancelled(count, observer);
        }

        _ = _aborting.CancelAsync();
        await ended.WaitAsync(Grace, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // An ordered row keeps its lease until that expires, so that its key does not go on beside a call that is still running.
        foreach (var row in workers.SelectMany(worker => worker.Running).Where(row => row.Row.OrderKey is null))
        {
            row.Queue.Finish(row, new DeliveryResult.Untried());
        }

        workers.ForEach(worker => worker.Abandon());
        await ended.WaitAsync(Grace, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private void BeginStop()
    {
        lock (_workersGate)
        {
            _stopping.Cancel();
        }

        _workers.Values.ToList().ForEach(worker => worker.Stop());
    }

    /// <summary>Starts workers for new outboxes, and stops those of tenants that have gone.</summary>
    private void SyncWorkers(OutboxDatabase[] databases)
    {
        lock (_workersGate)
        {
            foreach (var (database, worker) in _workers.ExceptBy(databases, entry => entry.Key))
            {
                worker.Stop();
                if (worker.Ended.IsCompleted)
                {
                    _workers.TryRemove(database, out _);
                }
            }

            foreach (var database in databases.Where(d => d is { Fault: null, Options.RunWorker: true }))
            {
                if (!_stopping.IsCancellationRequested && !_workers.ContainsKey(database))
                {
                    (_workers[database] = new OutboxWorker(database, _services!)).Start();
                }
            }
        }
    }
}
