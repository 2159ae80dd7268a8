using System.Collections.Concurrent;

namespace Phased.Outbox.Tests;

/// <summary>Order by key, and by time.</summary>
public abstract class OrderingContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Keys_FiredOnThreeInstancesWithFailures_AreDeliveredOneAtATimeInOrder()
    {
        var (running, overlaps) = (new ConcurrentDictionary<string, bool>(), 0);
        Script.OnCall = async call =>
        {
            var key = ((Stepped)call.Payload).OrderKey;
            Interlocked.Add(ref overlaps, running.TryAdd(key, true) ? 0 : 1);
            await Task.Yield();
            running.TryRemove(key, out _);
            _ = call.Number % 7 == 0 && call.Metadata.Attempt == 1 ? throw new TimeoutException() : 0;
        };
        App[] apps = [await StartAsync(PollOften), await StartAsync(PollOften), await StartAsync(PollOften)];
        string[] keys = ["a", "A", "a ", new string('k', 5_000)];

        await Task.WhenAll(keys.Select(key => Task.Run(async () =>
        {
            foreach (var (index, numbers) in Enumerable.Range(1, 30).Chunk(key == "a" ? 4 : 1).Index())
            {
                await apps[index % 3].CommitAsync(numbers.Select(n => new Stepped(key, n)));
            }
        })));

        await apps[0].UntilAsync(pending: 0);
        Assert.Equal(0, overlaps);
        Assert.All(keys, key => Assert.Equal(Enumerable.Range(1, 30), NumbersOf(key)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task DeadLetter_HoldsOnlyItsKeyAcrossARestart_UntilItIsRetriedOrDiscarded(bool retries)
    {
        Script.OnCall = call => call.Payload is Stepped("held", 1) ? throw new TimeoutException() : Task.CompletedTask;
        var first = await StartAsync();
        await first.CommitAsync(new Stepped("held", 1), new Stepped("held", 2), new Stepped("free", 1));
        await first.UntilAsync(pending: 1, dead: 1);
        await first.Host.StopAsync();

        var second = await StartAsync();
        await second.CommitAsync(new Stepped("held", 3), new Stepped("free", 2));
        await second.UntilAsync(pending: 2, dead: 1);
        Assert.Empty(NumbersOf("held"));
        Script.OnCall = _ => Task.CompletedTask;
        var id = Assert.Single(await second.DeadAsync()).Id;
        Assert.True(await (retries ? second.Outbox.RetryAsync(id) : second.Outbox.DiscardAsync(id)));

        await second.UntilAsync(pending: 0);
        Assert.Equal(retries ? [1, 2, 3] : [2, 3], NumbersOf("held"));
        Assert.Equal([1, 2], NumbersOf("free"));
    }

    [Fact]
    public async Task Key_BlockedWithManyRowsBehindIt_TakesThemOutOfTheWayOfOtherKeys()
    {
        Script.OnCall = call => call.Payload is Stepped("hot", _) ? Gate.Task : Task.CompletedTask;
        await StoreAsync(Enumerable.Range(1, 600).Select(n => new Stepped("hot", n)).Append(new Stepped("cold", 1)));

        // As if each had been fired in a transaction of its own.
        await SqlAsync("update phased_outbox set due_at = first_due_at");
        var app = await StartAsync();

        await app.UntilAsync(pending: 600);
        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox where due_at is not null") == 1);
        Assert.Equal(2, Script.Started.Count);
    }

    [Fact]
    public async Task Row_CommitsLateWithAnEarlierNumber_WaitsForTheRunningOne()
    {
        Script.OnCall = call => call.Number == 2 ? Gate.Task : Task.CompletedTask;
        await StoreAsync(new Stepped("k", 1));
        await StoreAsync(new Stepped("k", 2));
        await SqlAsync("update phased_outbox set observer = 'uncommitted' where seq = 1");
        var app = await StartAsync(PollOften);
        await Script.StartedAsync(1);

        await SqlAsync("update phased_outbox set observer = 'step' where seq = 1");
        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox where due_at is null") == 1);
        Gate.SetResult();

        await app.UntilAsync(pending: 0);
        Assert.Equal([2, 1], Script.Numbers);
    }

    [Fact]
    public async Task Key_WithRowsUnderAFormerName_KeepsItsOrder()
    {
        await StoreAsync(new Stepped("k", 1), new Stepped("k", 2));
        await SqlAsync("update phased_outbox set observer = 'stride'");
        await StoreAsync(new Stepped("k", 3), new Stepped("k", 4));

        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal([1, 2, 3, 4], Script.Numbers);
    }

    [Fact]
    public async Task Scheduled_PastSoonAndFar_ArriveWhenDueWithoutPolling()
    {
        var app = await StartAsync();
        var soon = DateTimeOffset.UtcNow.AddMilliseconds(600).ToOffset(TimeSpan.FromHours(-7));

        await app.CommitAsync(new Reminder(3, soon.AddYears(1)), new Reminder(2, soon), new Reminder(1, DateTimeOffset.MinValue));

        await app.UntilAsync(pending: 1);
        Assert.Equal([1, 2], Script.Numbers.Order());
        Assert.True(Script.Finished.Single(call => call.Number == 2).At >= soon);
    }

    private int[] NumbersOf(string key) => [.. Script.Finished.Where(call => ((Stepped)call.Payload).OrderKey == key).Select(call => call.Number)];
}
