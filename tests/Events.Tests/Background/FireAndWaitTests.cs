using System.Transactions;

namespace Phased.Tests.Background;

public sealed class FireAndWaitTests
{
    private readonly Jobs _jobs = new();

    [Fact]
    public async Task FireAndWaitAsync_ObserverIsBusy_WaitsForIt()
    {
        await using var app = _jobs.Build();
        var gate = new Gate();

        var wait = app.Event<Job>().FireAndWaitAsync(new Job(gate.PassAsync));

        await gate.Reached;
        Assert.False(wait.IsCompleted);
        gate.Open();
        await wait.WithDeadline();
        Assert.Equal(1, _jobs.Handled);
    }

    [Fact]
    public async Task FireAndWaitAsync_SeveralObserversFail_ThrowsTheLastFailureOfEach()
    {
        await using var app = TestApp.Build<FireAndWaitTests>(options: o => o.FirstRetryDelay = TimeSpan.Zero);

        var all = await Assert.ThrowsAsync<AggregateException>(() => app.Event<Ping>().FireAndWaitAsync(new(InlineFails: false)));

        Assert.Equal(["once", "twice 2"], all.InnerExceptions.Select(e => e.Message).Order());
        Assert.Equal(["fine"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_InlineObserverThrows_ThrowsItUnwrappedAndQueuesNothing()
    {
        await using var app = TestApp.Build<FireAndWaitTests>();

        await Assert.ThrowsAsync<FormatException>(() => app.Event<Ping>().FireAndWaitAsync(new(InlineFails: true)));

        await app.DrainAsync();
        Assert.Empty(app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_EventIsDropped_Throws()
    {
        await using var app = _jobs.Build(o => (o.QueueCapacity, o.WhenQueueIsFull) = (1, WhenQueueIsFull.Drop));
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 1);

        var all = await Assert.ThrowsAsync<AggregateException>(() => app.Event<Job>().FireAndWaitAsync(Job.Of(() => { })).WithDeadline());

        Assert.Contains("QueueCapacity", Assert.Single(all.InnerExceptions).Message);
        gate.Open();
    }

    [Fact]
    public async Task FireAndWaitAsync_Cancelled_EndsTheWaitButNotTheObserver()
    {
        await using var app = _jobs.Build();
        using var request = new CancellationTokenSource();
        var gate = new Gate();
        var wait = app.Event<Job>().FireAndWaitAsync(new Job(gate.PassAsync), request.Token);

        await request.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => wait.WithDeadline());
        gate.Open();
        await app.DrainAsync();
        Assert.Equal(1, _jobs.Handled);
    }

    [Fact]
    public async Task FireAndWaitAsync_InATransaction_IsRefused()
    {
        await using var app = _jobs.Build();
        using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => app.Event<Job>().FireAndWaitAsync(Job.Of(() => { })));

        Assert.Contains("in a transaction", refusal.Message);
    }

    [Fact]
    public async Task FireAndWaitAsync_InABackgroundObserver_IsRefused()
    {
        await using var app = _jobs.Build();
        var jobs = app.Event<Job>();

        var all = await Assert.ThrowsAsync<AggregateException>(() => jobs.FireAndWaitAsync(new Job(token => jobs.FireAndWaitAsync(Job.Of(() => { }), token))).WithDeadline());

        Assert.Contains("in a background observer", Assert.IsType<InvalidOperationException>(Assert.Single(all.InnerExceptions)).Message);
    }

    public sealed record Ping(bool InlineFails);

    public static class Observers
    {
        public static Task Inline([Observes] Ping e) => e.InlineFails ? throw new FormatException() : Task.CompletedTask;

        public static void Once([ObservesAsync] Ping e) => throw new TimeoutException("once");

        public static void Twice([ObservesAsync(MaxAttempts = 2)] Ping e, EventMetadata metadata) => throw new TimeoutException($"twice {metadata.Attempt}");

        public static void Fine([ObservesAsync] Ping e, Journal journal) => journal.Add("fine");
    }
}
