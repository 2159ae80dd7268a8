using Microsoft.Data.Sqlite;

namespace Phased.Outbox.Tests;

public sealed class SqliteTests() : OutboxTest(Store.Sqlite)
{
    [Fact]
    public async Task Row_WithTextForItsOrderKey_StopsNoDelivery()
    {
        await StoreAsync(new Placed(1), new Stepped("k", 2));
        await SqlAsync("update phased_outbox set order_key = 'nonsense' where seq = 1");

        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal([1, 2], Script.Numbers.Order());
    }

    [Fact]
    public async Task Commit_RepeatedAfterAFailureAndARollbackToASavepoint_WritesTheRowsOfTheLiveEvents()
    {
        var app = await StartAsync();
        await SqlAsync("create table child (parent int references Orders (Id) deferrable initially deferred)");

        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            await events.FireAsync(new Placed(1));
            await transaction.CreateSavepointAsync("s");
            await events.FireAsync(new Placed(2));
            await db.Database.ExecuteSqlRawAsync("insert into child values (99)");
            await Assert.ThrowsAsync<SqliteException>(() => transaction.CommitAsync());
            await transaction.RollbackToSavepointAsync("s");
            await transaction.CommitAsync();
        });

        await Script.FinishedAsync(1);
        await app.UntilAsync(pending: 0);
        Assert.Equal([1], Script.Numbers);
    }

    [Fact]
    public async Task Fire_StandaloneWhileItsFlowHoldsTheFile_IsRefusedAtOnce()
    {
        var app = await StartAsync();

        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            Assert.Contains("one writer", Assert.Throws<InvalidOperationException>(() => events.Standalone().Fire(new Placed(1))).Message);
        });
    }

    [Fact]
    public async Task Worker_BeforeTheFileExists_LeavesItsCreationToEfCore()
    {
        var empty = await NewEmptyDatabaseAsync();
        var app = await StartAsync(PollOften, events => events.Services.AddDbContext<ShopDb>(empty.Configure));

        Assert.Equal(0, await app.PendingAsync());
        await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        Assert.Equal("wal", await SqlAsync("pragma journal_mode", empty));
    }

    [Fact]
    public async Task Start_WithADatabaseThatNoWorkerCouldRead_IsRefused()
    {
        await using var shared = Database.CreateConnection();

        Assert.Contains("only one connection can see", await RefusalAsync(events => events.Services.AddDbContext<ShopDb>(o => o.UseSqlite("Data Source=:memory:"))));
        Assert.Contains("share one connection", await RefusalAsync(events => events.Services.AddDbContext<ShopDb>(o => o.UseSqlite(shared))));
    }

    [Fact]
    public async Task Start_WithInvalidOptions_NamesThemAll()
    {
        var refusal = await RefusalAsync(events => events.AddPersistence<ShopDb>(o => (o.Outbox.Lease, o.Outbox.FirstRetryDelay) = (TimeSpan.Zero, TimeSpan.MinValue)));

        Assert.Contains("Outbox.Lease of ShopDb", refusal);
        Assert.Contains("Outbox.FirstRetryDelay of ShopDb", refusal);
    }

    [Fact]
    public async Task Start_WithOptionsThatOnlyAnOutboxWithoutAContextHas_SaysWhatToUseInstead()
    {
        var refusal = await RefusalAsync(events => events.AddPersistence<ShopDb>(o => (o.Outbox.CreateTables, o.Outbox.Schema) = (true, "events")));

        Assert.Contains("Use a migration", refusal);
        Assert.Contains("model.AddOutbox(schema)", refusal);
    }

    [Fact]
    public async Task Start_WithNoOutboxInAnyModel_IsRefused()
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AmongMany();
        builder.Services.AddDbContext<PlainDb>(Database.Configure).AddEvents(o => o.ObserverFilter = _ => false).AddPersistence<PlainDb>();
        using var host = builder.Build();

        Assert.Contains("Observers.Ship is durable, but there is no outbox", (await Assert.ThrowsAsync<InvalidOperationException>(() => host.StartAsync())).Message);
    }

    [Fact]
    public async Task Recorder_WaitingUntilIdle_CoversStoredRowsAndImminentRetriesAndRethrowsADeadLetter()
    {
        await StoreAsync(Enumerable.Range(0, 30).Select(n => new Placed(n)).Append<object>(new Reminder(99, DateTimeOffset.UtcNow.AddDays(1))));
        Script.OnCall = call => call.Number == 0 ? throw new TimeoutException() : Task.CompletedTask;
        var app = await StartAsync(more: events => events.AddRecorder());

        await Assert.ThrowsAsync<TimeoutException>(() => app.Host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync().WithDeadline());

        Assert.Equal(29, Script.Finished.Count);
        Assert.Equal(32, Script.Started.Count);
        Assert.Equal(1, await app.PendingAsync());
    }

    private async Task<string> RefusalAsync(Action<EventsBuilder> more) => (await Assert.ThrowsAsync<InvalidOperationException>(() => StartAsync(more: more))).Message;
}
