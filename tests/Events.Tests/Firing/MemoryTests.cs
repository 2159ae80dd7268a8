using System.Transactions;

namespace Phased.Tests.Firing;

/// <summary>These read the process's memory, so nothing else may run beside them.</summary>
[CollectionDefinition(nameof(MemoryTests), DisableParallelization = true)]
[Collection(nameof(MemoryTests))]
public sealed class MemoryTests
{
    public interface ICounted;

    [Fact]
    public Task Fire_SingletonAndStaticObservers_AllocatesNothing() => AssertNoAllocationAsync(app => app.Event<Ping>(), new Ping(), observers: 3);

    [Fact]
    public Task Fire_StructEvent_AllocatesNothing() => AssertNoAllocationAsync(app => app.Event<Tick>(), new Tick(1, 2), observers: 1);

    [Fact]
    public Task Fire_ThroughABaseTypeWithAQualifier_AllocatesNothing() =>
        AssertNoAllocationAsync(app => app.Event<object>().Select(new LaneAttribute(1)), new Ping(), observers: 3);

    [Fact]
    public Task Fire_ScopedObserverThatExists_AllocatesNothing() => AssertNoAllocationAsync(app => app.Scope().Event<Visit>(), new Visit(), observers: 1);

    [Fact]
    public Task Fire_NoObserver_AllocatesNothing() => AssertNoAllocationAsync(app => app.Event<string>(), "unheard", observers: 0);

    [Fact]
    public async Task Fire_AfterTheLastListenerHasGone_AllocatesNothingAgain() => await AssertNoAllocationAsync(
        app =>
        {
            _ = app.Event<Ping>().ListenAsync(new CancellationToken(canceled: true));
            return app.Event<Ping>();
        },
        new Ping(),
        observers: 3);

    [Fact]
    public async Task Fire_BackgroundObserver_AllocatesNothingForTheFirerOrTheWorker()
    {
        const int Fires = 1000;
        await using var app = Build(new Counter(), capacity: Fires);
        var source = app.Event<Burst>();
        var (firers, workers) = (new List<long>(), new List<long>());

        for (var round = 0; round < 8; round++)
        {
            using var burst = new Burst(Fires);
            var before = GC.GetAllocatedBytesForCurrentThread();
            for (var i = 0; i < Fires; i++)
            {
                source.Fire(burst);
            }

            firers.Add(GC.GetAllocatedBytesForCurrentThread() - before);
            workers.Add(await burst.DrainAsync().WithDeadline());
        }

        // In some rounds the channel's buffer grows, or the pool starts a thread. What each event allocated would show in all.
        Assert.Contains(0, firers);
        Assert.Contains(0, workers);
    }

    [Fact]
    public async Task Fire_TenMillionTimes_KeepsMemoryFlat()
    {
        var counter = new Counter();
        await using var app = Build(counter, capacity: 1000);
        var (pings, queued, later) = (app.Event<Ping>(), app.Event<Queued>(), app.Event<Later>());
        async Task<long> MemoryAfterAsync(int from, int to)
        {
            for (var round = from; round < to; round++)
            {
                for (var i = 0; i < 90; i++)
                {
                    await pings.FireAsync(new Ping());
                }

                for (var i = 0; i < 7; i++)
                {
                    await queued.FireAsync(new Queued());
                }

                await pings.Select(new LaneAttribute(round)).FireAsync(new Ping());
                await using var scope = app.Scope();
                scope.Event<Visit>().Fire(new Visit());
                using var transaction = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
                later.Fire(new Later());
                transaction.Complete();
            }

            await queued.FireAndWaitAsync(new Queued());
            return GC.GetTotalMemory(forceFullCollection: true);
        }

        var (early, late) = await Task.Run(async () => (await MemoryAfterAsync(0, 10_000), await MemoryAfterAsync(10_000, 100_000)));

        Assert.Equal((100_000L * ((91 * 3) + 7 + 2)) + 2, counter.Calls);
        Assert.True(late - early < 1_000_000, $"Memory grew from {early} to {late} bytes.");
    }

    private static TestApp Build(Counter counter, int capacity = 10) =>
        TestApp.Build<MemoryTests>(services => services.AddSingleton(counter), o => o.QueueCapacity = capacity);

    private static async Task AssertNoAllocationAsync<T>(Func<TestApp, IEvent<T>> sourceOf, T payload, int observers)
        where T : notnull
    {
        var counter = new Counter();
        await using var app = Build(counter);
        var source = sourceOf(app);
        long BytesOfTwoThousandFires()
        {
            var before = GC.GetAllocatedBytesForCurrentThread();
            for (var i = 0; i < 1000; i++)
            {
                source.Fire(payload);
                source.FireAsync(payload).AsTask().GetAwaiter().GetResult();
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        var bytes = await Task.Run(() => (WarmUp: BytesOfTwoThousandFires(), Measured: BytesOfTwoThousandFires()));

        Assert.Equal(0, bytes.Measured);
        Assert.Equal(4000L * observers, counter.Calls);
    }

    public sealed record Ping : ICounted;

    public readonly record struct Tick(long A, long B);

    public sealed record Visit;

    public sealed record Queued;

    public sealed record Later;

    /// <summary>Holds its worker at the first event until all are queued, so that one thread then handles them in one go.</summary>
    public sealed class Burst(int events) : IDisposable
    {
        private readonly ManualResetEventSlim _queued = new();
        private readonly TaskCompletionSource<long> _bytes = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private int _handled;
        private long _before;

        public static void Handle([ObservesAsync] Burst burst) => burst.Count();

        /// <summary>Returns the bytes that the worker allocated from the first event to the last.</summary>
        public Task<long> DrainAsync()
        {
            _queued.Set();
            return _bytes.Task;
        }

        public void Dispose() => _queued.Dispose();

        private void Count()
        {
            if (++_handled == 1)
            {
                _queued.Wait();
                _before = GC.GetAllocatedBytesForCurrentThread();
            }
            else if (_handled == events)
            {
                _bytes.SetResult(GC.GetAllocatedBytesForCurrentThread() - _before);
            }
        }
    }

    public sealed class LaneAttribute(int number) : QualifierAttribute
    {
        public int Number => number;
    }

    public sealed class Counter
    {
        private long _calls;

        public long Calls => Volatile.Read(ref _calls);

        public static void Static([Observes] Ping e, Counter counter) => counter.Count();

        public void Count() => Interlocked.Increment(ref _calls);

        public void On([Observes] Ping e) => Count();

        public ValueTask On([Observes] ICounted e, CancellationToken token)
        {
            Count();
            return ValueTask.CompletedTask;
        }

        public void On([Observes] Tick e) => Count();

        public void On([ObservesAsync] Queued e) => Count();

        public void On([Observes(During = TransactionPhase.AfterSuccess)] Later e) => Count();
    }

    public sealed class Visitor(Counter counter)
    {
        public void On([Observes] Visit e) => counter.Count();
    }
}
