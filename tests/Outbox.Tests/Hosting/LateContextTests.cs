using Microsoft.Data.Sqlite;

namespace Phased.Outbox.Tests;

/// <summary>Contexts that cannot be built when the host starts.</summary>
public sealed class LateContextTests() : OutboxTest(Store.Sqlite)
{
    private volatile Exception? _obstacle = new KeyNotFoundException("The secret is missing.");

    [Fact]
    public async Task Context_ThatNeedsADatabaseThatIsAway_GetsItsWorkerLater()
    {
        await StoreAsync(new Placed(1));
        _obstacle = new SqliteException("The server is away.", 14);
        var app = await StartAsync(more: events => AddLate<ShopDb>(events, Database));

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(
            async () => await app.Host.Services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(0)));
        await Assert.ThrowsAsync<InvalidOperationException>(() => app.Outbox.GetStatusAsync());
        _obstacle = null;

        Assert.Contains("The server is away.", refusal.Message);
        Assert.DoesNotContain("AddOutbox", refusal.Message);
        await Script.FinishedAsync(1);
        Assert.Equal(164, Assert.Single(app.Logs.Problems).EventId.Id);
    }

    [Fact]
    public async Task Start_WithDurableObserversAndNoContextThatCanBeBuilt_GivesTheCauseFirst()
    {
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => StartAsync(more: events => AddLate<ShopDb>(events, Database)));

        Assert.Contains("The secret is missing.", refusal.Message.Split('\n')[1]);
        Assert.DoesNotContain("no outbox", refusal.Message);
    }

    [Fact]
    public async Task SecondContext_BuiltOnlyLater_IsNotTakenForEmptyAndGetsItsWorker()
    {
        var ledger = await NewDatabaseAsync<ShopDb>();
        await (await StartAsync(WriteOnly, events => events.Services.AddDbContext<ShopDb>(ledger.Configure))).CommitAsync(new Placed(1));
        var app = await StartAsync(more: events => AddLate<LedgerDb>(events.AddPersistence<LedgerDb>(), ledger));

        var unreached = app.Outbox.For<LedgerDb>();
        var unknown = await Assert.ThrowsAsync<InvalidOperationException>(() => unreached.GetStatusAsync());
        await Assert.ThrowsAsync<InvalidOperationException>(async () => await unreached.ListDeadAsync().ToListAsync());
        await Assert.ThrowsAsync<InvalidOperationException>(() => unreached.RetryAsync(Guid.NewGuid()));
        _obstacle = null;

        Assert.Contains("The secret is missing.", unknown.Message);
        await Script.FinishedAsync(1);
        await app.UntilAsync(pending: 0);
    }

    [Fact]
    public async Task SecondContext_ThatIsNeverBuilt_LeavesTheFirstOutboxOpenToItsOperator()
    {
        Script.OnCall = _ => throw new TimeoutException();
        var app = await StartAsync(more: events => AddLate<LedgerDb>(events.AddPersistence<LedgerDb>(), Database));

        await app.CommitAsync(new Placed(1));

        await app.UntilAsync(pending: 0, dead: 1);
        Assert.True(await app.Outbox.DiscardAsync(Assert.Single(await app.DeadAsync()).Id));
    }

    [Fact]
    public async Task SecondContext_WithNoOutboxAndNeverBuilt_HindersNothing()
    {
        var app = await StartAsync(more: events => AddLate<PlainDb>(events.AddPersistence<PlainDb>(), Database));

        await app.CommitAsync(new Placed(1));

        await app.UntilAsync(pending: 0);
        Assert.Empty(app.Logs.Problems);
    }

    private void AddLate<TContext>(EventsBuilder events, TestDatabase database)
        where TContext : DbContext =>
        events.Services.AddDbContext<TContext>(options => database.Configure(_obstacle is { } obstacle ? throw obstacle : options));
}
