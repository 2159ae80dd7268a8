namespace Phased.Outbox.Tests;

/// <summary>Scheduled events that are replaced and cancelled.</summary>
public abstract class ScheduleContract(Store store, Access access) : OutboxTest(store, access)
{
    private static readonly DateTimeOffset Later = DateTimeOffset.UtcNow.AddDays(30);

    [Fact]
    public async Task FiresAndCancellations_InAndAcrossTransactions_ApplyInTheOrderOfTheCalls()
    {
        var app = await StartAsync();
        await app.CommitAsync(new Overdue("a", 1, Later), new Overdue("b", 2, Later), new Overdue("c", 3, Later), new LongOverdue("b", 4, Later));

        await app.ScheduleAsync(async timeouts =>
        {
            await timeouts.FireAsync(new Overdue("a", 5, Later));
            await timeouts.FireAsync(new Overdue("a", 6, Later));
            await timeouts.CancelAsync("b");
            await timeouts.CancelAsync("c");
            await timeouts.FireAsync(new Overdue("c", 7, Later));
            await timeouts.FireAsync(new Overdue("d", 8, Later));
            await timeouts.CancelAsync("d");
            await timeouts.CancelAsync("nothing");
        });

        Assert.Equal(2, await CountAsync("phased_outbox where format = 2"));
        Assert.Equal([6, 7], await DeliverAllAsync());
    }

    [Fact]
    public async Task FireAndCancellation_RolledBack_LeaveTheEarlierEventsAndOneAloneCommitsAtOnce()
    {
        var app = await StartAsync();
        await app.CommitAsync(new Overdue("a", 1, Later), new Overdue("b", 2, Later), new Overdue("c", 3, Later));

        await app.InTransactionAsync(
            async events =>
            {
                await events.FireAsync(new Overdue("a", 4, Later));
                await events.Select<Overdue>().CancelAsync("b");
            },
            end: _ => Task.CompletedTask);
        await app.Host.Services.GetRequiredService<IEvent<Overdue>>().Standalone().CancelAsync("c");

        Assert.Equal([1, 2], await DeliverAllAsync());
    }

    [Fact]
    public async Task Cancellation_RemovesDeadRowsAndThoseOfAFormerNameButNoRunningOne()
    {
        Script.OnCall = call => call.Number == 1 ? throw new FormatException() : Gate.Task;
        var app = await StartAsync();
        await app.CommitAsync(new Overdue("dead", 1, DateTimeOffset.UtcNow), new Overdue("running", 2, DateTimeOffset.UtcNow), new Overdue("old", 3, Later));
        await app.UntilAsync(pending: 2, dead: 1);
        await Script.StartedAsync(2);
        var formerKey = System.Buffers.Binary.BinaryPrimitives.ReadInt64BigEndian(System.Security.Cryptography.SHA256.HashData("schedule\0order.late\0old"u8));
        await SqlAsync($"update phased_outbox set event_name = 'order.late', order_key = {formerKey} where seq = 3");

        await app.ScheduleAsync(async timeouts =>
        {
            await timeouts.CancelAsync("dead");
            await timeouts.CancelAsync("running");
            await timeouts.CancelAsync("old");
        });

        Assert.Equal(2L, await SqlAsync("select max(seq) from phased_outbox"));
        Assert.Equal(1, await CountAsync("phased_outbox"));
        Gate.SetResult();
        await app.UntilAsync(pending: 0);
        Assert.Equal([2], Script.Numbers);
    }

    [Fact]
    public async Task Fires_RacingOnAFewKeysBesideOrderedEventsOfThoseKeys_LeaveOneEachAndBlockNothing()
    {
        var app = await StartAsync();

        await Task.WhenAll(Enumerable.Range(0, Store == Store.Sqlite ? 2 : 6).Select(writer => Task.Run(async () =>
        {
            foreach (var round in Enumerable.Range(0, 9))
            {
                var key = $"{(writer + round) % 3}";
                await app.CommitAsync(new Overdue(key, round, Later), new Stepped(key, round));
            }
        })));

        await app.UntilAsync(pending: 3);
        Assert.Equal(3, await CountAsync("(select distinct order_key from phased_outbox where format = 2) waiting"));
    }

    [Theory, InlineData("a"), InlineData("other")]
    public async Task Cancellation_FromATransactionThatReadBeforeTheFire_StillRemovesIt(string keyUsedBefore)
    {
        var app = await StartAsync();
        await app.ScheduleAsync(timeouts => timeouts.CancelAsync(keyUsedBefore));
        Task FireMeanwhileAsync()
        {
            using (ExecutionContext.SuppressFlow())
            {
                return Task.Run(() => app.CommitAsync(new Overdue("a", 1, Later)));
            }
        }

        // SQLite has one writer, so there the fire can only come first.
        await (Store == Store.Sqlite ? FireMeanwhileAsync() : Task.CompletedTask);
        await app.InTransactionAsync(
            events => events.Select<Overdue>().CancelAsync("a").AsTask(),
            async transaction =>
            {
                var own = transaction.DbTransaction!;
                await Dapper.SqlMapper.ExecuteScalarAsync(own.Connection!, "select count(*) from phased_outbox", transaction: own);
                await (Store == Store.Sqlite ? Task.CompletedTask : FireMeanwhileAsync());
                await transaction.CommitAsync();
            });

        Assert.Equal(0, await CountAsync("phased_outbox"));
    }

    private async Task<List<int>> DeliverAllAsync()
    {
        await SqlAsync("update phased_outbox set due_at = 1");
        await (await StartAsync()).UntilAsync(pending: 0);
        return [.. Script.Numbers];
    }
}
