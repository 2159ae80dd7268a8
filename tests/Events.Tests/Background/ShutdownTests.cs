using Microsoft.Extensions.Hosting;

namespace Phased.Tests.Background;

public sealed class ShutdownTests
{
    private static readonly TimeSpan Brief = TimeSpan.FromMilliseconds(50);

    private readonly Jobs _jobs = new();

    [Fact]
    public async Task StopAsync_EventsAreQueued_DrainsThemAndWhatTheyFire()
    {
        await using var app = await _jobs.StartAsync(Deadline.Limit);
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 100);
        app.Event<Job>().Fire(Job.Of(() => app.Event<ParallelJob>().Fire(new(async _ => await Task.Yield()))));

        var stop = app.Host.StopAsync();
        Assert.False(stop.IsCompleted);
        gate.Open();

        await stop.WithDeadline();
        Assert.Equal(103, _jobs.Handled);
        Assert.Empty(app.Logs.Problems);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Shutdown_TimeoutPasses_CancelsTheObserverAndReportsTheRest(bool hosted)
    {
        await using var app = hosted ? await _jobs.StartAsync(Brief) : _jobs.Build(o => o.ShutdownTimeout = Brief);
        await Gate.BlockAsync(app.Event<Job>(), queued: 100);

        await (hosted ? app.Host.StopAsync().WithDeadline() : app.DrainAsync());

        Assert.Single(app.Logs.Problems, entry => entry.Message.Contains("101 events left for observer Jobs.OneAtATime"));
        await Deadline.UntilAsync(() => Task.FromResult(_jobs.Reports.Count == 101));
        Assert.All(_jobs.Reports, report => Assert.IsAssignableFrom<OperationCanceledException>(report.Exception));
        Assert.Equal(0, _jobs.Handled);
    }

    [Fact]
    public async Task StopAsync_ObserverIgnoresItsToken_ReturnsAndReportsParkedEventsToo()
    {
        await using var app = await _jobs.StartAsync(Brief);
        var gate = new Gate();
        Enumerable.Repeat(new KeyedJob("key", _ => gate.PassAsync(default)), 10).ToList().ForEach(app.Event<KeyedJob>().Fire);
        await gate.Reached;

        await app.Host.StopAsync().WithDeadline();

        Assert.Equal(9, _jobs.Reports.Count);
        gate.Open();
    }

    [Fact]
    public async Task StopAsync_ShutdownIsStuckBehindAWaitingFirer_EndsAtTheTimeout()
    {
        await using var app = await TestApp.StartAsync<Jobs>(
            s => s.AddSingleton(_jobs).AddHostedService<FiresWhenStopping>().Configure<HostOptions>(host => host.ShutdownTimeout = Brief), o => o.QueueCapacity = 1);
        await Gate.BlockAsync(app.Event<Job>(), queued: 1);

        await app.Host.StopAsync().WithDeadline();

        await Deadline.UntilAsync(() => Task.FromResult(_jobs.Reports.Count == 3));
    }

    [Fact]
    public async Task StopAsync_TimeoutPasses_BackgroundObserverOfFailuresHearsOfTheRest()
    {
        await using var app = await TestApp.StartAsync<ShutdownTests>(s => s.Configure<HostOptions>(host => host.ShutdownTimeout = Brief));
        Enumerable.Repeat(new Held(new Gate()), 5).ToList().ForEach(app.Event<Held>().Fire);

        await app.Host.StopAsync().WithDeadline();

        // Reports get one second, which a loaded machine can miss. Those that it misses are logged.
        Assert.True(app.Journal.Lines.Count(line => line == "reported") == 5 || app.Logs.Problems.Any(entry => entry.Message.Contains("left for observer") && entry.Message.Contains("Report")));
    }

    [Fact]
    public async Task Fire_AfterTheHostHasStopped_IsReported()
    {
        await using var app = await _jobs.StartAsync(Deadline.Limit);
        await app.Host.StopAsync();

        app.Event<Job>().Fire(Job.Of(() => { }));

        Assert.Contains("shutting down", Assert.Single(_jobs.Reports).Exception.Message);
        Assert.Contains("Jobs.OneAtATime", Assert.Single(app.Logs.Problems).Message);
    }

    [Theory]
    [InlineData(ServiceLifetime.Singleton, true)]
    [InlineData(ServiceLifetime.Singleton, false)]
    [InlineData(ServiceLifetime.Scoped, true)]
    [InlineData(ServiceLifetime.Scoped, false)]
    public async Task Dispose_PlainProvider_DrainsBeforeItDisposesTheObserversServices(ServiceLifetime lifetime, bool async)
    {
        var app = TestApp.Build<UsesResource>(s => s.AddSingleton<Resource>().Add(new ServiceDescriptor(typeof(UsesResource), typeof(UsesResource), lifetime)));
        var (held, source) = (new Held(new Gate()), app.Event<Held>());
        Enumerable.Repeat(held, 3).ToList().ForEach(source.Fire);
        await held.Gate.Reached;

        var disposal = async ? app.DrainAsync() : Task.Factory.StartNew(((IDisposable)app.Services).Dispose, TaskCreationOptions.LongRunning);
        held.Gate.Open();

        await disposal.WithDeadline();
        Assert.Equal(["used", "used", "used", "disposed"], app.Journal.Lines);
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task Dispose_AgainWhileItDrains_WaitsTooAndDisposesEachServiceOnce()
    {
        var app = TestApp.Build<UsesResource>(s => s.AddSingleton<Resource>());
        var held = new Held(new Gate());
        Enumerable.Repeat(held, 3).ToList().ForEach(app.Event<Held>().Fire);
        await held.Gate.Reached;

        Task[] disposals = [app.DrainAsync(), app.DrainAsync()];
        Assert.DoesNotContain(disposals, disposal => disposal.IsCompleted);
        held.Gate.Open();

        await Task.WhenAll(disposals);
        Assert.Equal(["used", "used", "used", "disposed"], app.Journal.Lines);
        Assert.Empty(app.Logs.Problems);
        Assert.Throws<ObjectDisposedException>(() => app.Scope());
    }

    [Fact]
    public async Task Dispose_RightAfterTheFires_HandlesThemAll()
    {
        for (var round = 0; round < 30; round++)
        {
            var app = TestApp.Build<WorkerTests>();
            Enumerable.Repeat(new WorkerTests.InScope(), 20).ToList().ForEach(app.Event<WorkerTests.InScope>().Fire);

            await app.DrainAsync();

            Assert.Equal(20, app.Journal.Lines.Count(line => line == "call 1"));
            Assert.Empty(app.Logs.Problems);
        }
    }

    [Theory]
    [InlineData(WhenQueueIsFull.Wait, 0)]
    [InlineData(WhenQueueIsFull.Wait, 20)]
    [InlineData(WhenQueueIsFull.Drop, 0)]
    [InlineData(WhenQueueIsFull.Drop, 20)]
    public async Task StopAsync_WhileManyThreadsFire_HandledPlusReportedEqualsFired(WhenQueueIsFull whenFull, int timeoutInMilliseconds)
    {
        const int Threads = 6, Each = 1500;
        await using var app = await _jobs.StartAsync(TimeSpan.FromMilliseconds(timeoutInMilliseconds), o => (o.QueueCapacity, o.WhenQueueIsFull) = (16, whenFull));
        var works = app.Event<Work>();
        var (fired, halfway) = (0, new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));
        void Fire(int number)
        {
            if (Interlocked.Increment(ref fired) == Threads * Each / 2)
            {
                halfway.SetResult();
            }

            works.Fire((number % 5) switch
            {
                0 => Job.Of(() => Fire(number + 1)),
                1 => new KeyedJob($"key {number % 3}", async _ => await Task.Yield()),
                2 => new ParallelJob(_ => number % 100 == 2 ? throw new TimeoutException() : Task.CompletedTask),
                _ => Job.Of(() => { }),
            });
        }

        var firers = Enumerable.Range(0, Threads)
            .Select(_ => Task.Factory.StartNew(() => Enumerable.Range(0, Each).ToList().ForEach(Fire), TaskCreationOptions.LongRunning)).ToList();
        await halfway.Task.WithDeadline();
        await app.Host.StopAsync().WithDeadline();
        await Task.WhenAll(firers).WithDeadline();

        await Deadline.UntilAsync(() => Task.FromResult(_jobs.Handled + _jobs.Reports.Count >= Volatile.Read(ref fired)));
        Assert.Equal(fired, _jobs.Handled + _jobs.Reports.Count);
        Assert.Equal(_jobs.Reports.Count, _jobs.Reports.Select(report => report.Payload).Distinct(ReferenceEqualityComparer.Instance).Count());
    }

    public sealed class FiresWhenStopping(IEvent<Job> jobs) : IHostedService
    {
        public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => jobs.FireAsync(Job.Of(() => { }), CancellationToken.None).AsTask();
    }

    public static class Observers
    {
        public static Task Hold([ObservesAsync] Held e, CancellationToken token) => e.Gate.PassAsync(token);

        public static void Report([ObservesAsync] ObserverFailed report, Journal journal) => journal.Add("reported");
    }
}

public sealed record Held(Gate Gate);

public sealed class Resource(Journal journal) : IDisposable
{
    public void Use() => journal.Add("used");

    public void Dispose() => journal.Add("disposed");
}

public sealed class UsesResource
{
    public async Task On([ObservesAsync] Held e, Resource resource, CancellationToken token)
    {
        await e.Gate.PassAsync(token);
        resource.Use();
    }
}
