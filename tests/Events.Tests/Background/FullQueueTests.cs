using System.Transactions;

namespace Phased.Tests.Background;

public sealed class FullQueueTests
{
    private static readonly Job Nothing = Job.Of(() => { });

    private readonly Jobs _jobs = new();

    [Fact]
    public async Task FireAsync_QueueIsFull_FirersWaitAndGoOnInTurn()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 8);
        var jobs = app.Event<Job>();
        var (first, second) = (await Gate.BlockAsync(jobs), new Gate());
        for (var i = 0; i < 8; i++)
        {
            jobs.Fire(new Job(second.PassAsync));
        }

        var (early, late) = (jobs.FireAsync(Nothing).AsTask(), jobs.FireAsync(Nothing).AsTask());

        Assert.False(early.IsCompleted);
        first.Open();
        await early.WithDeadline();
        Assert.False(late.IsCompleted);
        second.Open();
        await late.WithDeadline();
        await app.DrainAsync();
        Assert.Equal(11, _jobs.Handled);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Fire_QueueIsFull_BlocksTheFirerOrCommitter(bool inTransaction)
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 2);
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 2);
        var handledOnReturn = 0;
        var firer = new Thread(() =>
        {
            using (var scope = inTransaction ? new TransactionScope() : null)
            {
                app.Event<Job>().Fire(Nothing);
                scope?.Complete();
            }

            handledOnReturn = _jobs.Handled;
        });

        firer.Start();
        await Deadline.UntilAsync(() => Task.FromResult((firer.ThreadState & (ThreadState.WaitSleepJoin | ThreadState.Stopped)) != 0));
        gate.Open();

        Assert.True(firer.Join(Deadline.Limit));
        Assert.True(handledOnReturn >= 1);
    }

    [Fact]
    public async Task FireAsync_CancelledWhileWaitingForRoom_ReturnsAndKeepsTheEvent()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 2);
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 2);
        using var request = new CancellationTokenSource();
        var fire = app.Event<Job>().FireAsync(new Job(token => Task.Delay(0, token)), request.Token).AsTask();

        await request.CancelAsync();

        await fire.WithDeadline();
        gate.Open();
        await app.DrainAsync();
        Assert.Equal(4, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_ObserverFeedsItsOwnFullQueue_HandlesEverythingInOrder()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 8);
        var jobs = app.Event<Job>();
        var seen = new List<int>();

        for (var i = 0; i < 1000; i++)
        {
            await jobs.FireAsync(Nothing);
        }

        await jobs.FireAsync(Job.Of(() => Enumerable.Range(0, 1000).ToList().ForEach(number => jobs.Fire(Job.Of(() => seen.Add(number))))));

        await app.DrainAsync();
        Assert.Equal(Enumerable.Range(0, 1000), seen);
        Assert.Equal(2001, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_TwoObserversFeedEachOther_DoesNotDeadlock()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 1);
        var (serial, parallel) = (app.Event<Job>(), app.Event<ParallelJob>());
        async Task Branch(int depth)
        {
            for (var i = 0; i < 2 && depth < 9; i++)
            {
                await (depth % 2 == 0 ? parallel.FireAsync(new(_ => Branch(depth + 1))) : serial.FireAsync(new(_ => Branch(depth + 1))));
            }
        }

        serial.Fire(new Job(_ => Branch(0)));

        await app.DrainAsync();
        Assert.Equal(1023, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_CallerHoldsATransaction_QueuesPastTheCapacity()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 2);
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 2);

        using (new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            Assert.True(app.Event<Job>().Standalone().FireAsync(Nothing).AsTask().IsCompletedSuccessfully);
        }

        gate.Open();
        await app.DrainAsync();
        Assert.Equal(4, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_PastTheOverflowLimitAfterACommit_ReportsTheRest()
    {
        await using var app = _jobs.Build(o => (o.QueueCapacity, o.MaxQueueOverflow) = (8, 10));
        var jobs = app.Event<Job>();

        jobs.Fire(Job.Of(() => Enumerable.Repeat(Nothing, 100).ToList().ForEach(jobs.Fire)));

        await app.DrainAsync();
        Assert.Equal(19, _jobs.Handled);
        Assert.Equal(82, _jobs.Reports.Count);
        Assert.All(_jobs.Reports, report => Assert.Matches(@"Jobs\.OneAtATime.* Job .*MaxQueueOverflow is 10", report.Exception.Message));
    }

    [Fact]
    public async Task Fire_PastTheOverflowLimitBeforeTheCommit_ThrowsAndRollsBack()
    {
        await using var app = TestApp.Build<FullQueueTests>(options: o => (o.QueueCapacity, o.MaxQueueOverflow) = (1, 1));
        var early = new Early(new Gate());
        var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
        Enumerable.Repeat(early, 3).ToList().ForEach(app.Event<Early>().Fire);

        var refusal = Assert.Throws<InvalidOperationException>(() => app.Event<Early>().Fire(early));

        Assert.Contains("MaxQueueOverflow", refusal.Message);
        scope.Complete();
        Assert.Throws<TransactionAbortedException>(scope.Dispose);
        early.Gate.Open();
    }

    [Fact]
    public async Task Fire_DropAndABlockedObserver_ReportsEachDroppedEvent()
    {
        await using var app = _jobs.Build(o => (o.QueueCapacity, o.WhenQueueIsFull) = (8, WhenQueueIsFull.Drop));
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 8);
        var extra = Enumerable.Range(0, 50).Select(_ => Job.Of(() => { })).ToList();

        extra.ForEach(app.Event<Job>().Fire);

        gate.Open();
        await app.DrainAsync();
        Assert.Equal(9, _jobs.Handled);
        Assert.Equal(extra, _jobs.Reports.Select(report => report.Payload));
        Assert.Equal(50, app.Logs.Problems.Count(entry => entry.Message.Contains("QueueCapacity is 8")));
    }

    [Fact]
    public async Task Fire_DropAndASlowBackgroundObserverOfFailures_DropsNoReport()
    {
        await using var app = TestApp.Build<FullQueueTests>(options: o => (o.QueueCapacity, o.WhenQueueIsFull) = (2, WhenQueueIsFull.Drop));
        var early = new Early(new Gate());

        Enumerable.Repeat(early, 50).ToList().ForEach(app.Event<Early>().Fire);

        early.Gate.Open();
        await app.DrainAsync();
        Assert.Equal(47, app.Journal.Lines.Count);
    }

    public sealed record Early(Gate Gate);

    public static class Observers
    {
        public static Task On([ObservesAsync(During = TransactionPhase.InProgress)] Early e, CancellationToken token) => e.Gate.PassAsync(token);

        public static async Task On([ObservesAsync] ObserverFailed report, Journal journal, CancellationToken token)
        {
            await ((Early)report.Payload).Gate.PassAsync(token);
            journal.Add("reported");
        }
    }
}
