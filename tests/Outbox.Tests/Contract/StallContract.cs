namespace Phased.Outbox.Tests;

/// <summary>What hangs or cannot be stored holds up nothing else, and a busy key is not slowed by its rows.</summary>
public abstract class StallContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Call_ThatOutlastsALease_IsReportedAndItsQueueGoesToAnotherInstance()
    {
        Script.OnCall = call => call.Number == 50 ? Gate.Task : Task.CompletedTask;
        await StoreAsync(Enumerable.Range(1, 150).Select(n => new Placed(n)));
        var first = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(600));
        var slow = await first.Logs.WaitForAsync(entry => entry.EventId.Id == 169);
        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox where lease is null") == 100);

        var second = await StartAsync();

        await Deadline.UntilAsync(() => Task.FromResult(Script.Numbers.Count(number => number != 50) == 149));
        Assert.Contains("Observers.Ship", slow.Message);
        Assert.Equal("order.placed", Assert.Single(first.Host.Services.GetRequiredService<OutboxAdmin>().SlowCalls).EventName);
        await second.Host.StopAsync();
        Gate.SetResult();
        await first.CommitAsync(new Placed(151));
        await first.UntilAsync(pending: 0);
        Assert.Empty(first.Host.Services.GetRequiredService<OutboxAdmin>().SlowCalls);
    }

    [Fact]
    public async Task Key_WithABacklog_HasEachEventStoredAsDoneBeforeTheNextAndWaitsForARetry()
    {
        var undone = new List<long>();
        Script.OnCall = async call =>
        {
            undone.Add(await CountAsync($"phased_outbox where seq < {call.Number} and state <> 4"));
            _ = call is { Number: 20, Metadata.Attempt: 1 } ? throw new TimeoutException() : 0;
        };
        await StoreAsync(Enumerable.Range(1, 140).Select(n => new Stepped("k", n)));

        await StartAsync();

        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox") == 0);
        Assert.Equal(Enumerable.Range(1, 140), Script.Numbers);
        Assert.Equal(Enumerable.Repeat(0L, 141), undone);
    }

    [Fact]
    public async Task Result_ThatTheDatabaseRefusesForGood_AffectsOnlyItsRow()
    {
        await StoreAsync([.. Enumerable.Range(1, 20).Select(n => new Placed(n)), .. Enumerable.Range(21, 20).Select(n => new Stepped($"{n}", n))]);
        await SqlAsync("create table pins (seq bigint, foreign key (seq) references phased_outbox (seq))");
        await SqlAsync("insert into pins values (3), (23)");

        var app = await StartAsync();

        await app.UntilAsync(pending: 2);
        await app.Logs.WaitForAsync(entry => entry.EventId.Id == 174);
        await app.CommitAsync(new Placed(41), new Stepped("41", 41));
        await Script.FinishedAsync(42);
        await SqlAsync("delete from pins");
        await app.UntilAsync(pending: 0);
        Assert.Equal(42, Script.Started.Count);
    }
}
