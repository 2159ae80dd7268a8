using System.Collections.Concurrent;
using System.Diagnostics;
using System.Transactions;

namespace Phased.Tests.Background;

public sealed class WorkerTests
{
    private static readonly AsyncLocal<string> Local = new();

    private readonly Jobs _jobs = new();

    [Fact]
    public async Task Fire_OneWorker_DeliversInOrder()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 8);
        var seen = new List<int>();

        foreach (var number in Enumerable.Range(0, 1000))
        {
            await app.Event<Job>().FireAsync(Job.Of(() => seen.Add(number)));
        }

        await app.DrainAsync();
        Assert.Equal(Enumerable.Range(0, 1000), seen);
    }

    [Fact]
    public async Task Fire_BurstAtIdleWorkers_RunsFiveAtOnceAndNoMore()
    {
        await using var app = _jobs.Build();
        var jobs = app.Event<ParallelJob>();
        await jobs.FireAndWaitAsync(new ParallelJob(_ => Task.CompletedTask));
        var gate = new Gate();
        var (running, counts) = (0, new ConcurrentBag<int>());

        for (var i = 0; i < 50; i++)
        {
            jobs.Fire(new ParallelJob(async token =>
            {
                counts.Add(Interlocked.Increment(ref running));
                await gate.PassAsync(token);
                Interlocked.Decrement(ref running);
            }));
        }

        await Deadline.UntilAsync(() => Task.FromResult(counts.Count >= 5));
        gate.Open();
        await app.DrainAsync();
        Assert.Equal(5, counts.Max());
        Assert.Equal(51, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_ObserverBlocksItsThread_ReturnsFirst()
    {
        await using var app = _jobs.Build();
        using var returned = new ManualResetEventSlim();

        app.Event<Job>().Fire(Job.Of(() => Assert.True(returned.Wait(Deadline.Limit))));
        returned.Set();

        await app.DrainAsync();
        Assert.Equal(1, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_OrderedEventsAmongFiveWorkers_KeepsEachKeyInOrder()
    {
        await using var app = _jobs.Build(o => o.QueueCapacity = 16);
        var seen = Enumerable.Range(0, 7).Select(_ => new List<int>()).ToArray();
        var random = new Random(1);

        foreach (var number in Enumerable.Range(0, 3000))
        {
            var (key, yields) = (random.Next(seen.Length), random.Next(3) == 0);
            await app.Event<KeyedJob>().FireAsync(new KeyedJob($"key {key}", async _ =>
            {
                await Task.CompletedTask.ConfigureAwait(yields ? ConfigureAwaitOptions.ForceYielding : ConfigureAwaitOptions.None);
                seen[key].Add(number);
            }));
        }

        await app.DrainAsync();
        Assert.Equal(3000, seen.Sum(numbers => numbers.Count));
        Assert.All(seen, numbers => Assert.Equal(numbers.Order(), numbers));
    }

    [Fact]
    public async Task Fire_OneKeyIsStuck_OtherKeysGoOn()
    {
        await using var app = _jobs.Build();
        var jobs = app.Event<KeyedJob>();
        var gate = new Gate();
        jobs.Fire(new KeyedJob("stuck", gate.PassAsync));
        for (var i = 0; i < 20; i++)
        {
            jobs.Fire(new KeyedJob("stuck", _ => Task.CompletedTask));
        }

        await jobs.FireAndWaitAsync(new KeyedJob("free", _ => Task.CompletedTask)).WithDeadline();

        Assert.Equal(1, _jobs.Handled);
        gate.Open();
        await app.DrainAsync();
        Assert.Equal(22, _jobs.Handled);
    }

    [Fact]
    public async Task Fire_OneObserverIsStuck_AnotherGoesOn()
    {
        await using var app = _jobs.Build();
        var gate = await Gate.BlockAsync(app.Event<Job>());

        await app.Event<ParallelJob>().FireAndWaitAsync(new ParallelJob(_ => Task.CompletedTask)).WithDeadline();

        Assert.Equal(1, _jobs.Handled);
        gate.Open();
    }

    [Fact]
    public async Task Fire_FirstEventStartsTheWorker_ObserverInheritsNothing()
    {
        await using var app = _jobs.Build();
        (string? Local, Transaction? Transaction, Activity? Activity)? seen = null;
        Local.Value = "the firer's";
        using var activity = new Activity("request").Start();

        using (new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await app.Event<Job>().Standalone().FireAndWaitAsync(Job.Of(() => seen = (Local.Value, Transaction.Current, Activity.Current)));
        }

        Assert.NotNull(seen);
        Assert.Null(seen.Value.Local);
        Assert.Null(seen.Value.Transaction);
        Assert.Null(seen.Value.Activity);
    }

    [Fact]
    public async Task Fire_ObserverSetsAnAsyncLocal_NextEventDoesNotSeeIt()
    {
        await using var app = TestApp.Build<WorkerTests>();

        app.Event<Leak>().Fire(new());
        app.Event<Leak>().Fire(new());

        await app.DrainAsync();
        Assert.Equal(["clean", "clean"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_FirerCompletesTheTaskThatAnObserverAwaits_NextEventIsNotOnItsStack()
    {
        await using var app = _jobs.Build();
        var jobs = app.Event<Job>();
        using var isFirer = new ThreadLocal<bool>();
        for (var round = 0; round < 20; round++)
        {
            var (started, signal) = (new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously), new TaskCompletionSource());
            jobs.Fire(new Job(_ => started.TrySetResult() ? signal.Task : Task.CompletedTask));
            var next = jobs.FireAndWaitAsync(Job.Of(() => Assert.False(isFirer.Value)));
            await started.Task.WithDeadline();

            await Task.Run(() =>
            {
                isFirer.Value = true;
                signal.SetResult();
                isFirer.Value = false;
            });

            await next.WithDeadline();
        }
    }

    [Fact]
    public async Task Fire_ScopedObserver_GetsANewScopeThatIsDisposed()
    {
        await using var app = TestApp.Build<WorkerTests>();

        await using (var scope = app.Scope())
        {
            await scope.Event<InScope>().FireAndWaitAsync(new());
            await scope.Event<InScope>().FireAndWaitAsync(new());
            Assert.Equal(["call 1", "disposed", "call 1", "disposed"], app.Journal.Lines);
        }
    }

    [Theory]
    [InlineData(true, new[] { "AfterCompletion", "AfterSuccess", "InProgress" })]
    [InlineData(false, new[] { "AfterCompletion", "AfterFailure", "InProgress" })]
    public async Task Fire_InATransaction_QueuesEachObserverInItsPhase(bool commit, string[] expected)
    {
        await using var app = TestApp.Build<WorkerTests>();

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            app.Event<Staged>().Fire(new());
            if (commit)
            {
                scope.Complete();
            }
        }

        await app.DrainAsync();
        Assert.Equal(expected, app.Journal.Lines.Order());
    }

    [Fact]
    public async Task Fire_WithoutATransaction_SkipsTheAfterFailureQueue()
    {
        await using var app = TestApp.Build<WorkerTests>(options: o => o.ObserverFilter = i => i.DeclaringType == typeof(Stages) && i.Phase > TransactionPhase.BeforeCompletion);

        app.Event<Staged>().Fire(new());

        await app.DrainAsync();
        Assert.Equal(["AfterCompletion", "AfterSuccess"], app.Journal.Lines.Order());
    }

    public sealed record Leak;

    public sealed record InScope;

    public sealed record Staged;

    public static class Leaker
    {
        public static void On([ObservesAsync] Leak e, Journal journal)
        {
            journal.Add(Local.Value ?? "clean");
            Local.Value = "left behind";
        }
    }

    public sealed class Scoped(Journal journal) : IDisposable
    {
        private int _calls;

        public void On([ObservesAsync] InScope e) => journal.Add($"call {++_calls}");

        public void Dispose() => journal.Add("disposed");
    }

    public sealed class Stages(Journal journal)
    {
        public void Now([ObservesAsync(During = TransactionPhase.InProgress)] Staged e) => journal.Add("InProgress");

        public void Success([ObservesAsync] Staged e) => journal.Add("AfterSuccess");

        public void Failure([ObservesAsync(During = TransactionPhase.AfterFailure)] Staged e) => journal.Add("AfterFailure");

        public void Completion([ObservesAsync(During = TransactionPhase.AfterCompletion)] Staged e) => journal.Add("AfterCompletion");
    }
}
