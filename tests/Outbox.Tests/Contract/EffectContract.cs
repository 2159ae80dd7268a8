namespace Phased.Outbox.Tests;

/// <summary>The effects of transactional observers happen exactly once.</summary>
public abstract class EffectContract(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task Effect_AfterFailedAttempts_IsStoredOnceAndInOrder()
    {
        Script.OnCall = call => call.Metadata.Attempt < 3 ? throw new TimeoutException() : Task.CompletedTask;
        var app = await StartAsync();

        await app.CommitAsync(new Paid(0), new PaidInTurn("k", 1), new PaidInTurn("k", 2), new PaidInTurn("k", 3));

        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox") == 0);
        Assert.Equal([1, 2, 3], (await app.BookingsAsync()).Where(n => n > 0));
        Assert.Single(await app.BookingsAsync(), 0);
    }

    [Fact]
    public async Task Effect_OfAnObserverThatLostItsLease_IsRolledBack()
    {
        var app = await StartAsync();
        Script.OnCall = call => call.Scope.GetRequiredService<ShopDb>().Database.ExecuteSqlRawAsync("update phased_outbox set lease = 42");

        await app.CommitAsync(new Paid(1));

        await app.Logs.WaitForAsync(entry => entry.Message.Contains("was lost", StringComparison.Ordinal));
        Assert.Empty(await app.BookingsAsync());
        Assert.Equal(1, await app.PendingAsync());
    }

    [Fact]
    public async Task Effect_WithAnExceptionThatDoesNotRollBack_IsNotRepeated()
    {
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync();

        await app.CommitAsync(new Paid(1));

        await Deadline.UntilAsync(() => Task.FromResult(!Script.Failures.IsEmpty));
        await app.UntilAsync(pending: 0);
        Assert.Equal(1, Assert.Single(await app.BookingsAsync()));
    }

    [Fact]
    public async Task Observer_FiresADurableEvent_CommitsItWithItsEffect()
    {
        Script.OnCall = async call =>
        {
            if (call.Payload is Paid)
            {
                await call.Scope.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(10 + call.Metadata.Attempt));
                _ = call.Metadata.Attempt == 1 ? throw new TimeoutException() : 0;
            }
        };
        var app = await StartAsync();

        await app.CommitAsync(new Paid(1));

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 12], Script.Numbers);
    }

    [Fact]
    public async Task Effect_OnAnotherDatabase_IsNotRepeatedWhenTheRowComesAgainAndItsRecordExpires()
    {
        var ledger = await NewDatabaseAsync<LedgerDb>();
        Task<App> StartBothAsync() => StartAsync(PollOften, events => events.AddPersistence<LedgerDb>().Services.AddDbContext<LedgerDb>(ledger.Configure));
        await StoreAsync(new Posted(1));
        const string Columns = "id, event_id, first_due_at, due_at, attempts, size, format, state, observer, event_name, payload";
        await SqlAsync(Store == Store.SqlServer ? "select * into kept from phased_outbox" : "create table kept as select * from phased_outbox");
        var app = await StartBothAsync();
        await app.UntilAsync(pending: 0);

        // As if the instance had died before it could delete the row.
        await SqlAsync($"insert into phased_outbox ({Columns}) select {Columns} from kept");
        await app.UntilAsync(pending: 0);

        Assert.Single(Script.Started);
        Assert.Equal((1, 1), (await CountAsync(Store == Store.Postgres ? "\"Bookings\"" : "Bookings", ledger), await CountAsync("phased_inbox", ledger)));
        await SqlAsync("update phased_inbox set expires_at = 1", ledger);
        await StartAsync(more: events =>
            events.AddPersistence<LedgerDb>(o => o.Outbox.InboxRetention = TimeSpan.FromMilliseconds(1)).Services.AddDbContext<LedgerDb>(ledger.Configure));
        await Deadline.UntilAsync(async () => await CountAsync("phased_inbox", ledger) == 0);
    }
}
