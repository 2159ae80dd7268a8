using Dapper;

namespace Phased.Outbox.Tests;

/// <summary>The effects of transactional observers happen exactly once.</summary>
public abstract class EffectContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Effect_AfterFailedAttempts_IsStoredOnceAndInOrder()
    {
        Script.OnCall = call => call.Metadata.Attempt < 3 ? throw new TimeoutException() : Task.CompletedTask;
        var app = await StartAsync();

        await app.CommitAsync(Pay(0), PayInTurn("k", 1), PayInTurn("k", 2), PayInTurn("k", 3));

        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox") == 0);
        Assert.Equal([1, 2, 3], (await app.BookingsAsync()).Where(n => n > 0));
        Assert.Single(await app.BookingsAsync(), 0);
    }

    [Fact]
    public async Task Effect_OfAnObserverThatLostItsLease_IsRolledBack()
    {
        var app = await StartAsync();
        Script.OnCall = call =>
        {
            var transaction = call.Scope.GetRequiredService<ITransactions>().Current!.DbTransaction!;
            return transaction.Connection!.ExecuteAsync("update phased_outbox set lease = 42", transaction: transaction);
        };

        await app.CommitAsync(Pay(1));

        await app.Logs.WaitForAsync(entry => entry.Message.Contains("was lost", StringComparison.Ordinal));
        Assert.Empty(await app.BookingsAsync());
        Assert.Equal(1, await app.PendingAsync());
    }

    [Fact]
    public async Task Effect_WithAnExceptionThatDoesNotRollBack_IsNotRepeated()
    {
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync();

        await app.CommitAsync(Pay(1));

        await Deadline.UntilAsync(() => Task.FromResult(!Script.Failures.IsEmpty));
        await app.UntilAsync(pending: 0);
        Assert.Equal(1, Assert.Single(await app.BookingsAsync()));
    }

    [Fact]
    public async Task Observer_FiresADurableEvent_CommitsItWithItsEffect()
    {
        Script.OnCall = async call =>
        {
            if (call.Payload is not Placed)
            {
                await call.Scope.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(10 + call.Metadata.Attempt));
                _ = call.Metadata.Attempt == 1 ? throw new TimeoutException() : 0;
            }
        };
        var app = await StartAsync();

        await app.CommitAsync(Pay(1));

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 12], Script.Numbers);
    }
}
