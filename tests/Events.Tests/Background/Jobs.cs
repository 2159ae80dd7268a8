using System.Collections.Concurrent;

namespace Phased.Tests.Background;

/// <summary>An event that carries what its observer is to do.</summary>
public abstract record Work(Func<CancellationToken, Task> Run);

/// <summary>For an observer with one worker.</summary>
public sealed record Job(Func<CancellationToken, Task> Run) : Work(Run)
{
    public static Job Of(Action action) => new(_ =>
    {
        action();
        return Task.CompletedTask;
    });
}

/// <summary>For an observer with five workers.</summary>
public record ParallelJob(Func<CancellationToken, Task> Run) : Work(Run);

public sealed record KeyedJob(string OrderKey, Func<CancellationToken, Task> Run) : ParallelJob(Run), IOrderedEvent;

/// <summary>Runs jobs in the background, and keeps the reports of those that were not handled.</summary>
public sealed class Jobs
{
    private int _handled;

    public int Handled => Volatile.Read(ref _handled);

    public ConcurrentQueue<ObserverFailed> Reports { get; } = new();

    public TestApp Build(Action<EventOptions>? options = null) => TestApp.Build<Jobs>(services => services.AddSingleton(this), options);

    public Task<TestApp> StartAsync(TimeSpan shutdownTimeout, Action<EventOptions>? options = null) => TestApp.StartAsync<Jobs>(
        services => services.AddSingleton(this).Configure<Microsoft.Extensions.Hosting.HostOptions>(host => host.ShutdownTimeout = shutdownTimeout), options);

    public Task OneAtATime([ObservesAsync] Job job, CancellationToken token) => RunAsync(job, token);

    public Task FiveAtATime([ObservesAsync(Concurrency = 5)] ParallelJob job, CancellationToken token) => RunAsync(job, token);

    public void Keep([Observes] ObserverFailed report) => Reports.Enqueue(report);

    private async Task RunAsync(Work work, CancellationToken token)
    {
        await work.Run(token).ConfigureAwait(false);
        Interlocked.Increment(ref _handled);
    }
}

/// <summary>Holds observers until a test lets them go on.</summary>
public sealed class Gate
{
    private readonly TaskCompletionSource _reached = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _open = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Task Reached => _reached.Task.WithDeadline();

    public Task PassAsync(CancellationToken token)
    {
        _reached.TrySetResult();
        return _open.Task.WaitAsync(token);
    }

    public void Open() => _open.TrySetResult();

    /// <summary>Keeps the one worker of <see cref="Job"/> busy, and puts this many jobs behind it.</summary>
    public static async Task<Gate> BlockAsync(IEvent<Job> jobs, int queued = 0)
    {
        var gate = new Gate();
        await jobs.FireAsync(new Job(gate.PassAsync));
        await gate.Reached;
        for (var i = 0; i < queued; i++)
        {
            Assert.True(jobs.FireAsync(Job.Of(() => { })).AsTask().IsCompletedSuccessfully);
        }

        return gate;
    }
}

public static class Draining
{
    /// <summary>Disposes the provider, which returns when the queues are empty.</summary>
    public static Task DrainAsync(this TestApp app) => app.DisposeAsync().AsTask().WithDeadline();
}
