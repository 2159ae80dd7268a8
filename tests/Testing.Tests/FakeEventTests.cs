using Microsoft.EntityFrameworkCore;
using Phased.Tests.Support;

namespace Phased.Testing.Tests;

public sealed class FakeEventTests
{
    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task Fired_HasTheEventsOfEveryRoute_InOrder()
    {
        var fake = new FakeEvent<object>();
        await using var context = new DbContext(new DbContextOptions<DbContext>());

        fake.Fire(1);
        var earlier = fake.Fired;
        await fake.FireAsync(2, Token);
        await fake.FireAndWaitAsync(3, Token);
        fake.Select(new RedAttribute()).Fire(4);
        fake.Select<int>().Standalone().Fire(5);
        fake.WithNextSave().In(context).Select<IComparable>().In(context).Select<int>(new RedAttribute()).Fire(6);

        Assert.Equal([1, 2, 3, 4, 5, 6], fake.Fired);
        Assert.Equal([1], earlier);
    }

    [Fact]
    public async Task Cancelled_HasTheKeysOfEveryRoute_AndTheEventsStay()
    {
        var fake = new FakeEvent<ICancellableEvent>();
        var overdue = new Overdue("1", DateTimeOffset.MaxValue);
        await using var context = new DbContext(new DbContextOptions<DbContext>());

        fake.Fire(overdue);
        await fake.CancelAsync("1", Token);
        await fake.Select<Overdue>(new RedAttribute()).In(context).Standalone().CancelAsync("2", Token);

        Assert.Equal(["1", "2"], fake.Cancelled);
        Assert.Equal([overdue], fake.Fired);
    }

    [Fact]
    public async Task CallsThatTheRealOneRefuses_AreRefusedAndNotRecorded()
    {
        var fake = new FakeEvent<Overdue>();
        var cancelled = new CancellationToken(canceled: true);

        Assert.Throws<ArgumentNullException>(() => fake.Fire(null!));
        Assert.Throws<ArgumentException>(() => fake.Select(new RedAttribute(), new RedAttribute()));
        await Assert.ThrowsAsync<ArgumentNullException>(() => fake.FireAndWaitAsync(null!, Token));
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => fake.FireAsync(new Overdue("1", default), cancelled).AsTask());
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => fake.CancelAsync("1", cancelled).AsTask());

        Assert.Empty(fake.Fired);
        Assert.Empty(fake.Cancelled);
    }

    [Fact]
    public async Task ListenAsync_YieldsMatchingEventsFromTheCallOn_UntilItIsCancelled()
    {
        var fake = new FakeEvent<object>();
        var red = fake.Select(new RedAttribute());
        using var stop = new CancellationTokenSource();
        red.Fire(1);
        await using var listener = red.Select<int>().ListenAsync(stop.Token).GetAsyncEnumerator(Token);

        fake.Fire(2);
        red.Fire("3");
        red.Fire(4);

        Assert.True(await listener.MoveNextAsync().AsTask().WithDeadline());
        Assert.Equal(4, listener.Current);
        var next = listener.MoveNextAsync().AsTask();
        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => next.WithDeadline());
    }

    [Fact]
    public async Task FiresFromManyThreads_AreAllRecorded_InTheOrderThatAListenerSees()
    {
        const int Count = 10_000;
        var fake = new FakeEvent<int>();
        var heard = fake.ListenAsync(Token).Take(Count).ToListAsync(Token).AsTask();

        Parallel.For(0, Count, fake.Fire);

        Assert.Equal(Enumerable.Range(0, Count), fake.Fired.Order());
        Assert.Equal(fake.Fired, await heard.WithDeadline());
    }

    [Fact]
    public async Task AService_IsTestedWithNoContainer()
    {
        var timeouts = new FakeEvent<Overdue>();
        var payments = new Payments(timeouts);

        await payments.ExpectAsync("42");
        await payments.ReceiveAsync("42");

        Assert.Equal("42", Assert.Single(timeouts.Fired).ScheduleKey);
        Assert.Equal(["42"], timeouts.Cancelled);
    }

    private sealed record Overdue(string ScheduleKey, DateTimeOffset DueAt) : ICancellableEvent;

    private sealed class RedAttribute : QualifierAttribute;

    private sealed class Payments(IEvent<Overdue> timeouts)
    {
        public ValueTask ExpectAsync(string order) => timeouts.FireAsync(new Overdue(order, DateTimeOffset.UtcNow.AddMinutes(10)));

        public ValueTask ReceiveAsync(string order) => timeouts.CancelAsync(order);
    }
}
