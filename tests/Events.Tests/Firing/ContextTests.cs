namespace Phased.Tests.Firing;

public sealed class ContextTests
{
    [Fact]
    public async Task Fire_UnderASynchronizationContext_BlocksWithoutDeadlockInEveryPhase()
    {
        await using var app = TestApp.Build<ContextTests>();
        var (source, context) = (app.Event<object>(), new BusyContext());

        var after = await Task.Factory.StartNew(
            () =>
            {
                SynchronizationContext.SetSynchronizationContext(context);
                source.Fire(new Ping());
                source.Fire(new Staged());
                return SynchronizationContext.Current;
            },
            TaskCreationOptions.LongRunning).WithDeadline();

        Assert.Same(context, after);
        Assert.Equal(["awaited", "elsewhere", "disposed", "before", "disposed", "after", "disposed"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_OnAnExclusiveTaskScheduler_BlocksWithoutDeadlock()
    {
        await using var app = TestApp.Build<ContextTests>();
        var (source, scheduler) = (app.Event<object>(), new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler);

        await Task.Factory.StartNew(() => source.Fire(new Ping()), default, TaskCreationOptions.None, scheduler).WithDeadline();

        Assert.Contains("awaited", app.Journal.Lines);
    }

    [Fact]
    public async Task FireAsync_EarlierObserverAwaited_StartsTheNextInTheFirersContext()
    {
        await using var app = TestApp.Build<ContextTests>();

        // The first fire begins on the direct path. Once an observer has waited, the second takes the full one.
        for (var i = 0; i < 2; i++)
        {
            await Task.Run(() => PostingContext.Instance.Run(() => app.Event<Ping>().FireAsync(new()).AsTask())).WithDeadline();

            Assert.Equal(["awaited", "in context", "disposed"], app.Journal.Take());
        }
    }

    public sealed record Ping;

    public sealed record Staged;

    public sealed class Observers(Journal journal) : IAsyncDisposable
    {
        public Task First([Observes(Priority = 1)] Ping e) => AddLaterAsync("awaited");

        public void Second([Observes(Priority = 2)] Ping e) => journal.Add(SynchronizationContext.Current is PostingContext ? "in context" : "elsewhere");

        public Task Before([Observes(During = TransactionPhase.BeforeCompletion)] Staged e) => AddLaterAsync("before");

        public Task After([Observes(During = TransactionPhase.AfterSuccess)] Staged e) => AddLaterAsync("after");

        public async ValueTask DisposeAsync() => await AddLaterAsync("disposed");

        private async Task AddLaterAsync(string line)
        {
            await Task.Yield();
            journal.Add(line);
        }
    }

    /// <summary>Like a user interface whose thread is blocked, it never runs what is posted to it.</summary>
    private sealed class BusyContext : SynchronizationContext
    {
        public override void Post(SendOrPostCallback d, object? state)
        {
        }
    }

    private sealed class PostingContext : SynchronizationContext
    {
        public static PostingContext Instance { get; } = new();

        public override void Post(SendOrPostCallback d, object? state) => Task.Run(() => Run(() =>
        {
            d(state);
            return Task.CompletedTask;
        }));

        public Task Run(Func<Task> work)
        {
            SetSynchronizationContext(this);
            try
            {
                return work();
            }
            finally
            {
                SetSynchronizationContext(null);
            }
        }
    }
}
