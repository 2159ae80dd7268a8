namespace Phased.Outbox.Tests;

/// <summary>Observers that take many events in one call.</summary>
public abstract class BatchContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Batches_OfABacklog_AreFullAndInOrderAndALoneEventDoesNotWait()
    {
        await StoreAsync(Enumerable.Range(1, 45).Select(n => new Indexed(n)));
        var app = await StartAsync();
        await app.UntilAsync(pending: 0);

        await app.CommitAsync(new Indexed(46));

        await Script.FinishedAsync(46);
        Assert.Equal([10, 10, 10, 10, 5, 1], Script.Batches.Select(batch => batch.Length));
        Assert.Equal(Enumerable.Range(1, 46), Script.Numbers);
        Assert.Equal(46, Script.Finished.DistinctBy(call => call.Metadata.Id).Count());
    }

    [Fact]
    public async Task Batches_OfEventsWithOtherCarriedValues_AreKeptApart()
    {
        var writer = await StartAsync(WriteOnly, events => CarryTenant(events));
        foreach (var number in Enumerable.Range(1, 6))
        {
            await writer.CommitAsync(events => App.FireAsync(events, new Indexed(number)), tenant: $"t{number % 2}");
        }

        await (await StartAsync(more: events => CarryTenant(events))).UntilAsync(pending: 0);

        Assert.Equal([[1, 3, 5], [2, 4, 6]], Script.Batches);
        Assert.All(Script.Finished, call => Assert.Equal($"t{call.Number % 2}", call.Tenant));
    }

    [Fact]
    public async Task Batches_OfOneKey_TakeTheRowsBehindItsHead()
    {
        await StoreAsync(Enumerable.Range(1, 25).Select(n => new Indexed(n, "k")));

        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal(Enumerable.Range(1, 25).Chunk(10), Script.Batches);
    }

    [Fact]
    public async Task Batch_ThatFails_CostsNoAttemptAndOnlyTheGuiltyEventDiesAndHoldsUpItsKey()
    {
        Script.OnCall = call => call.Number == 3 ? throw new FormatException() : Task.CompletedTask;
        await StoreAsync(Enumerable.Range(1, 9).Select(n => new Summed(n, n % 2 == 1 ? "odd" : "even")));
        var app = await StartAsync();

        await app.UntilAsync(pending: 3, dead: 1);
        await app.IdleAsync();
        Assert.Equal(9, Script.Batches.First().Length);
        Assert.Equal([1, 2, 4, 6, 8], (await app.BookingsAsync()).Order());
        Assert.All(Script.Started, call => Assert.Equal(1, call.Metadata.Attempt));

        Script.OnCall = _ => Task.CompletedTask;
        await app.Outbox.RetryAsync(Assert.Single(await app.DeadAsync()).Id);
        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox") == 0);
        Assert.Equal([1, 3, 5, 7, 9], (await app.BookingsAsync()).Where(number => number % 2 == 1));
    }

    [Fact]
    public async Task Batch_WithAnExceptionThatDoesNotRollBack_IsStillTriedSingly()
    {
        Script.OnCall = call => call.Number == 1 ? throw new NotSupportedException() : Task.CompletedTask;
        var app = await StartAsync();

        await app.CommitAsync(new Summed(1), new Summed(2), new Summed(3));

        await app.UntilAsync(pending: 0);
        await app.IdleAsync();
        Assert.Equal([2, 3], Script.Numbers);
        Assert.Equal([1, 2, 3], (await app.BookingsAsync()).ToList());
        Assert.Equal(new Summed(1), Assert.Single(Script.Failures).Payload);
    }

    [Fact]
    public async Task Batch_ThatHasLostOneLease_IsRolledBackWhole()
    {
        Script.OnCall = call =>
        {
            var transaction = call.Scope.GetRequiredService<ITransactions>().Current!.DbTransaction!;
            return call.Number == 2
                ? Dapper.SqlMapper.ExecuteAsync(transaction.Connection!, "update phased_outbox set lease = 42 where seq = 2", transaction: transaction)
                : Task.CompletedTask;
        };
        var app = await StartAsync();

        await app.CommitAsync(new Summed(1), new Summed(2), new Summed(3));

        await app.UntilAsync(pending: 1);
        Assert.Equal([1, 2, 3], Script.Batches.First());
        Assert.Equal([1, 3], (await app.BookingsAsync()).ToList());
    }
}
