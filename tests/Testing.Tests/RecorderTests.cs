using System.Transactions;
using Microsoft.Extensions.DependencyInjection;
using Phased.Tests.Support;

namespace Phased.Testing.Tests;

public sealed class RecorderTests : IAsyncDisposable
{
    private readonly ServiceProvider _provider = Build();

    private EventRecorder Recorder => _provider.GetRequiredService<EventRecorder>();

    private IEvent<object> Events => _provider.GetRequiredService<IEvent<object>>();

    public ValueTask DisposeAsync() => _provider.DisposeAsync();

    [Fact]
    public void Committed_EventsWithoutObservers_FollowTheirTransactions()
    {
        using (var committed = new TransactionScope())
        {
            Events.Fire(new Note(1));
            Assert.Empty(Recorder.Committed<Note>());
            committed.Complete();
        }

        using (new TransactionScope())
        {
            Events.Fire(new Note(2));
        }

        Events.Select(new UrgentAttribute()).Fire(new Note(3));

        Assert.Equal([new Note(1), new Note(2), new Note(3)], Recorder.Fired<Note>());
        Assert.Equal([new Note(1), new Note(3)], Recorder.Committed<Note>());
    }

    [Fact]
    public void Fired_AskedForABaseTypeOrAStruct_ReturnsWhatIsAssignable()
    {
        Events.Fire(new Note(1));
        _provider.GetRequiredService<IEvent<int>>().Fire(5);

        Assert.Equal([new Note(1), 5], Recorder.Fired<object>());
        Assert.Equal([5], Recorder.Committed<int>());
        Assert.Empty(Recorder.Fired<string>());
    }

    [Fact]
    public async Task Committed_InlineObserverThrows_LeavesTheEventOut()
    {
        Assert.Throws<IOException>(() => Events.Fire(new Refused()));

        await Recorder.WaitUntilIdleAsync().WithDeadline();
        Assert.Single(Recorder.Fired<Refused>());
        Assert.Empty(Recorder.Committed<Refused>());
    }

    [Fact]
    public void Fire_OnlyTheRecorderListens_IsNotRefusedForLackOfATransaction()
    {
        using var strict = Build(o => o.WithoutTransaction = WithoutTransaction.Throw);

        strict.GetRequiredService<IEvent<Note>>().Fire(new Note(1));

        Assert.Single(strict.GetRequiredService<EventRecorder>().Committed<Note>());
        Assert.Empty(Recorder.Fired<Note>());
    }

    [Fact]
    public async Task WaitUntilIdleAsync_ObserversHandEventsToEachOther_WaitsForTheLast()
    {
        Events.Fire(new Ping(500));

        await Recorder.WaitUntilIdleAsync().WithDeadline();

        Assert.Equal(501, Recorder.Committed<Ping>().Count);
    }

    [Fact]
    public async Task WaitUntilIdleAsync_ObserverFails_RethrowsItOnce()
    {
        for (var round = 0; round < 200; round++)
        {
            var failure = new IOException();
            Events.Fire(new Doomed(failure, Failures: 2));

            Assert.Same(failure, await Assert.ThrowsAsync<IOException>(() => Recorder.WaitUntilIdleAsync().WithDeadline()));
        }

        await Recorder.WaitUntilIdleAsync().WithDeadline();
    }

    [Fact]
    public async Task WaitUntilIdleAsync_SeveralFail_ThrowsAllButThoseThatARetryMended()
    {
        Exception inline = new FormatException(), background = new IOException();
        Events.Fire(inline);
        Events.Fire(new Doomed(new TimeoutException(), Failures: 1));
        Events.Fire(new Doomed(background, Failures: 2));

        var error = await Assert.ThrowsAsync<AggregateException>(() => Recorder.WaitUntilIdleAsync().WithDeadline());

        Assert.Equal([inline, background], error.InnerExceptions);
    }

    [Fact]
    public async Task WaitUntilIdleAsync_ObserverIsStuck_EndsOnCancellation()
    {
        var stuck = new TaskCompletionSource();
        using var patience = new CancellationTokenSource();
        Events.Fire(stuck);

        var waiting = Recorder.WaitUntilIdleAsync(patience.Token);
        await patience.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => waiting.WithDeadline());
        stuck.SetResult();
    }

    [Fact]
    public async Task AdvanceAsync_WithNoOutbox_WaitsUntilIdle()
    {
        Events.Fire(new Ping(Left: 3));

        await Recorder.AdvanceAsync(TimeSpan.FromDays(1), TestContext.Current.CancellationToken).WithDeadline();

        Assert.Equal(3, Recorder.Fired<Pong>().Count);
    }

    [Fact]
    public Task AdvanceAsync_ANegativeSpan_IsRefused() =>
        Assert.ThrowsAsync<ArgumentOutOfRangeException>("span", () => Recorder.AdvanceAsync(TimeSpan.FromTicks(-1), TestContext.Current.CancellationToken));

    private static ServiceProvider Build(Action<EventOptions>? options = null)
    {
        var services = new ServiceCollection();
        services.AddEvents(o => o.FirstRetryDelay = TimeSpan.Zero).AddRecorder();
        services.AddEvents(options).AddRecorder();
        return services.BuildServiceProvider(validateScopes: true);
    }

    public sealed record Note(int Number);

    public sealed record Refused;

    public sealed record Ping(int Left);

    public sealed record Pong(int Left);

    public sealed record Doomed(Exception Failure, int Failures);

    public sealed class UrgentAttribute : QualifierAttribute;

    public sealed class Observers(IEvent<object> events)
    {
        public void Refuse([Observes] Refused e) => throw new IOException();

        public ValueTask OnPing([ObservesAsync] Ping e) => e.Left > 0 ? events.FireAsync(new Pong(e.Left)) : default;

        public ValueTask OnPong([ObservesAsync] Pong e) => events.FireAsync(new Ping(e.Left - 1));

        public Task Fail([ObservesAsync(MaxAttempts = 2)] Doomed e, EventMetadata metadata) =>
            metadata.Attempt <= e.Failures ? Task.FromException(e.Failure) : Task.CompletedTask;

        public void Rethrow([Observes(During = TransactionPhase.AfterSuccess)] FormatException e) => throw e;

        public Task Wait([ObservesAsync] TaskCompletionSource e) => e.Task;
    }
}
