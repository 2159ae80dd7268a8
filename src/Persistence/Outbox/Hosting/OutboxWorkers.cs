using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>Runs a worker for each outbox while the host runs.</summary>
internal sealed class OutboxWorkers(Bus bus, OutboxDirectory directory, Inbox inbox) : IHostedService, IDisposable
{
    /// <summary>How long cancelled calls get to return, and then the workers to give their rows back.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan LookAtTenantsAnewEvery = TimeSpan.FromMinutes(1);

    private readonly List<OutboxWorker> _workers = [];
    private readonly CancellationTokenSource _stopping = new();
    private readonly CancellationTokenSource _aborting = new();
    private RowRunner? _runner;

    public Task StartAsync(CancellationToken cancellationToken)
    {
        var hostStopping = bus.Root.GetService<IHostApplicationLifetime>()?.ApplicationStopping ?? CancellationToken.None;
        _runner = new RowRunner(bus, inbox, hostStopping, _aborting.Token);
        bus.Root.GetRequiredService<OutboxMetrics>();
        directory.Watch(Staff);
        hostStopping.Register(BeginStop);
        if (directory.HasTenants && directory.Contexts.Any(context => context.Registration.Options.Outbox.RunWorker))
        {
            _ = Detached.Run(FollowTenantsAsync);
        }

        return Task.CompletedTask;
    }

    /// <summary>Waits for the running calls until the host's timeout. Rows that have not started go back for other instances.</summary>
    public async Task StopAsync(CancellationToken cancellationToken)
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
            bus.Failures.TryLog(log => log.CallsCancelled(running.Value, running.Key));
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

    /// <summary>An observer can fire for another outbox, so the workers are asked until none had anything to wait for.</summary>
    public async Task WaitUntilIdleAsync(CancellationToken cancellationToken)
    {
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
            StopAsync(new CancellationToken(canceled: true)).GetAwaiter().GetResult();
        }
    }

    private static IEnumerable<LeasedRow> Running(OutboxWorker worker) => worker.Leases.All.Where(row => row is { Verdict: null, Row.Waits: false });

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

    private async Task FollowTenantsAsync()
    {
        var period = TimeSpan.FromMilliseconds(Math.Clamp(directory.Contexts.Min(c => c.Registration.Options.Outbox.PollInterval.TotalMilliseconds), 1, int.MaxValue));
        var (anewAt, isFailing) = (Moment.In(LookAtTenantsAnewEvery), false);
        while (!_stopping.IsCancellationRequested)
        {
            try
            {
                await Task.Delay(period, _stopping.Token).ConfigureAwait(false);
                var anew = Moment.Now >= anewAt;
                await directory.RefreshAsync(anew, _stopping.Token).ConfigureAwait(false);
                (anewAt, isFailing) = (anew ? Moment.In(LookAtTenantsAnewEvery) : anewAt, false);
            }
            catch (Exception exception)
            {
                if (!isFailing && !_stopping.IsCancellationRequested)
                {
                    bus.Failures.TryLog(log => log.TenantsNotListed(exception));
                }

                isFailing = true;
            }
        }
    }
}
