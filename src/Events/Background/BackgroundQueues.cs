using System.Collections.Immutable;

namespace Phased;

/// <summary>Starts each queue at its first event, and drains them all when the host stops or the provider is disposed.</summary>
internal sealed class BackgroundQueues(Bus bus) : IDisposable
{
    // How long cancelled observers get to return, so that their events are reported before the stop is over.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private readonly Lock _gate = new();
    private readonly CancellationTokenSource _stopping = new();
    private readonly TaskCompletionSource _reopened = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private ImmutableList<BackgroundQueue> _all = [];
    private TaskCompletionSource? _progress;
    private Task? _stop;
    private volatile bool _isClosed;

    public IReadOnlyList<BackgroundQueue> All => Volatile.Read(ref _all);

    /// <summary>The token of every observer that runs outside a transaction. It is cancelled when the shutdown timeout passes.</summary>
    public CancellationToken Stopping => _stopping.Token;

    public bool IsClosed => _isClosed;

    public bool IsProviderClosing => Reopened.IsCompleted || Scopes.IsDisposed(bus.Root);

    /// <summary>Finishes when the provider's disposal has reached the queues.</summary>
    public Task Reopened => _reopened.Task;

    /// <summary>Reads the finished counts first, so that an event that an observer queues elsewhere cannot slip between.</summary>
    public bool IsIdle => All.Sum(queue => queue.Finished) == All.Sum(queue => queue.Entered);

    public BackgroundQueue Of(BoundObserver observer) => observer.Origin.Queue ?? Start(observer.Origin);

    public void OnFinished(BackgroundQueue queue)
    {
        if (Volatile.Read(ref _progress) is not null && queue.Depth == 0)
        {
            Interlocked.Exchange(ref _progress, null)?.SetResult();
        }
    }

    public async Task WaitUntilIdleAsync(CancellationToken cancellationToken)
    {
        while (true)
        {
            var fresh = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            var progress = Interlocked.CompareExchange(ref _progress, fresh, null) ?? fresh;
            if (IsIdle)
            {
                return;
            }

            await progress.Task.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>Drains until the token is cancelled, then cancels the observers and reports what is left.</summary>
    public Task StopAsync(CancellationToken deadline)
    {
        lock (_gate)
        {
            return _stop ??= BackgroundWorker.StartClean(() => DrainAsync(deadline));
        }
    }

    /// <summary>Has the provider's disposal drain the queues before it disposes any singleton that exists now.</summary>
    public void DrainBeforeCurrentSingletons()
    {
        try
        {
            DisposalHook.Add(bus.Root, new DrainOnDisposal(this));
        }
        catch (ObjectDisposedException)
        {
            // Too late to go first. The disposal of the bus itself drains them.
        }
    }

    public void Dispose() => DrainForDisposalAsync().GetAwaiter().GetResult();

    private BackgroundQueue Start(BoundObserver observer)
    {
        BackgroundQueue queue;
        lock (_gate)
        {
            if (observer.Queue is { } started)
            {
                return started;
            }

            queue = new BackgroundQueue(bus, observer);
            Volatile.Write(ref _all, _all.Add(queue));
            if (_isClosed)
            {
                queue.CloseAsync().Finish();
            }

            for (var i = 0; i < observer.Definition.Concurrency; i++)
            {
                BackgroundWorker.StartClean(new BackgroundWorker(bus, queue).RunAsync);
            }

            observer.Queue = queue;
        }

        DrainBeforeCurrentSingletons();
        return queue;
    }

    private async Task DrainAsync(CancellationToken deadline)
    {
        await WaitUntilIdleAsync(deadline).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (_gate)
        {
            _isClosed = true;
        }

        if (deadline.IsCancellationRequested)
        {
            foreach (var (name, left) in All.Select(queue => (queue.Observer.Name, Left: queue.Depth)).Where(queue => queue.Left > 0))
            {
                bus.Failures.TryLog(log => log.EventsLeft(left, name));
            }

            await _stopping.CancelAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        foreach (var queue in All)
        {
            await queue.CloseAsync().ConfigureAwait(false);
        }

        using var grace = new CancellationTokenSource(Grace);
        await WaitUntilIdleAsync(grace.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task DrainForDisposalAsync()
    {
        var reopened = _stop is null && !IsIdle ? ContainerInternals.Reopen(bus.Root) : null;
        _reopened.TrySetResult();
        using var deadline = new CancellationTokenSource(bus.Options.ShutdownTimeout, bus.Time);
        await StopAsync(deadline.Token).ConfigureAwait(false);
        if (reopened is not null)
        {
            await reopened.DisposeAsync().ConfigureAwait(false);
        }
    }

    private sealed class DrainOnDisposal(BackgroundQueues queues) : IAsyncDisposable
    {
        public ValueTask DisposeAsync() => new(queues.DrainForDisposalAsync());
    }
}
