using System.Collections.Immutable;
using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Phased;

/// <summary>Starts each queue at its first event, and drains them all when the host stops or the provider is disposed.</summary>
internal sealed class BackgroundQueues : IBackgroundQueues, IDisposable
{
    // How long cancelled observers get to return, so that their events are reported before the stop is over.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private readonly Lock _gate = new();
    private readonly CancellationTokenSource _stopping = new();
    private readonly TaskCompletionSource _reopened = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly QueueServices _services;
    private readonly QueueMemory _memory;

    // By the index of the observer. It is replaced under the lock, and read without.
    private volatile BackgroundQueue?[] _byObserver = [];
    private ImmutableList<BackgroundQueue> _all = [];
    private TaskCompletionSource? _progress;
    private Task? _stop;
    private volatile Task _hostStop = Task.CompletedTask;
    private volatile bool _isDisposing;
    private Predicate<BackgroundQueue> _isClosed = static _ => false;

    public BackgroundQueues(QueueServices services, Telemetry telemetry)
    {
        _services = services;
        _memory = new QueueMemory(services.Options);
        telemetry.Meter.CreateObservableUpDownCounter(
            "phased.queue.depth",
            () => All.Select(queue => new Measurement<long>(queue.Depth, new TagList { { Telemetry.ObserverTag, queue.Observer.Name } })),
            "{message}",
            "Events that a background observer has not finished.");
    }

    IReadOnlyList<IQueueStatus> IBackgroundQueues.All => All;

    public ImmutableList<BackgroundQueue> All => Volatile.Read(ref _all);

    /// <summary>The token of every observer that runs outside a transaction. It is cancelled when the shutdown timeout passes.</summary>
    public CancellationToken Stopping => _stopping.Token;

    /// <summary>Asks the provider first: the flag is set before it is reopened, so one of the two always shows it.</summary>
    public bool IsProviderClosing => Scopes.RefusesRequests(_services.Root) || _isDisposing;

    /// <summary>Finishes when the provider's disposal has reached the queues.</summary>
    public Task Reopened => _reopened.Task;

    /// <summary>Reads the finished counts first, so that an event that an observer queues elsewhere cannot slip between.</summary>
    public bool IsIdle => All.Sum(queue => queue.Finished) == All.Sum(queue => queue.Entered);

    public BackgroundQueue Of(BoundObserver observer) => Find(observer) ?? Start(observer.Origin);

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

    /// <summary>
    /// A host has begun to stop. A disposal meanwhile waits for its end or its timeout. The queues stop when that timeout passes,
    /// even if the shutdown is stuck behind a firer that waits for room.
    /// </summary>
    public void FollowHostStop(Task ended, CancellationToken deadline)
    {
        _hostStop = ended.WaitAsync(deadline);
        DrainBeforeCurrentSingletons();
        deadline.UnsafeRegister(_ => StopAsync(deadline), null);
    }

    /// <summary>Has the provider's disposal drain the queues before it disposes any singleton that exists now.</summary>
    public void DrainBeforeCurrentSingletons()
    {
        try
        {
            DisposalHook.Add(_services.Root, new DrainOnDisposal(this));
        }
        catch (ObjectDisposedException)
        {
            // Too late to go first. This object's own disposal drains them.
        }
    }

    public void Dispose() => DrainForDisposalAsync().GetAwaiter().GetResult();

    private BackgroundQueue? Find(BoundObserver observer) => _byObserver is var queues && observer.Index < queues.Length ? queues[observer.Index] : null;

    private BackgroundQueue Start(BoundObserver observer)
    {
        BackgroundQueue queue;
        lock (_gate)
        {
            if (Find(observer) is { } started)
            {
                return started;
            }

            queue = new BackgroundQueue(observer, this, _memory, _services);
            Volatile.Write(ref _all, _all.Add(queue));
            if (_isClosed(queue))
            {
                queue.Close();
            }

            var byObserver = new BackgroundQueue?[Math.Max(_byObserver.Length, observer.Index + 1)];
            _byObserver.CopyTo(byObserver, 0);
            byObserver[observer.Index] = queue;
            _byObserver = byObserver;
        }

        _services.Log.Prepare();
        DrainBeforeCurrentSingletons();
        return queue;
    }

    private async Task DrainAsync(CancellationToken deadline)
    {
        // Observers may fire, so the queues stay open while any has work. The second wait is for what raced with the closing.
        await WaitUntilIdleAsync(deadline).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var closed = Close(static queue => !queue.TakesReports);
        await WaitUntilIdleAsync(deadline).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (deadline.IsCancellationRequested)
        {
            LogWhatIsLeft(closed);

            // Not awaited: an observer goes on inside its token's callback, for as long as it likes.
            _ = _stopping.CancelAsync();
            await AbandonAsync(closed).ConfigureAwait(false);
        }

        using var grace = new CancellationTokenSource(Grace);
        await WaitUntilIdleAsync(grace.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var last = Close(static _ => true).FindAll(static queue => queue.TakesReports);
        LogWhatIsLeft(last);
        await AbandonAsync(last).ConfigureAwait(false);
    }

    private static async Task AbandonAsync(ImmutableList<BackgroundQueue> queues)
    {
        foreach (var queue in queues)
        {
            await queue.AbandonAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Closes the matching queues, also those that start later.</summary>
    private ImmutableList<BackgroundQueue> Close(Predicate<BackgroundQueue> which)
    {
        lock (_gate)
        {
            _isClosed = which;
            var queues = _all.FindAll(which);
            queues.ForEach(static queue => queue.Close());
            return queues;
        }
    }

    private void LogWhatIsLeft(ImmutableList<BackgroundQueue> queues)
    {
        foreach (var (name, left) in queues.Select(queue => (queue.Observer.Name, Left: queue.Depth)).Where(queue => queue.Left > 0))
        {
            _services.Log.EventsLeft(left, name);
        }
    }

    private async Task DrainForDisposalAsync()
    {
        _isDisposing = true;
        var hasEvents = _stop is not { IsCompleted: true } && !IsIdle;
        var hostStop = _hostStop;
        var reopened = hasEvents || !hostStop.IsCompleted ? ContainerInternals.Reopen(_services.Root) : null;
        if (reopened is not null)
        {
            // The provider may be disposed again meanwhile, as by a host and its test. That disposal has to wait too.
            DrainBeforeCurrentSingletons();
        }
        else if (hasEvents && Scopes.RefusesRequests(_services.Root))
        {
            _services.Log.DrainsWithoutServices(All.Sum(queue => queue.Depth));
        }

        _reopened.TrySetResult();

        // On the real clock, as a host's timeout is: a test's fake clock, which nobody moves any more, would hang the disposal.
        using var deadline = new CancellationTokenSource(_services.Options.ShutdownTimeout);
        await hostStop.WaitAsync(deadline.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // One disposal comes here several times, and must wait out a stop that is stuck only once.
        _hostStop = Task.CompletedTask;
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
