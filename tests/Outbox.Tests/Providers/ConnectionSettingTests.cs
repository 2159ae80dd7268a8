using Npgsql;

namespace Phased.Outbox.Tests;

/// <summary>Ordinary settings of a connection, under which the worker must do all its chores.</summary>
public abstract class ConnectionSettingTests(Store store) : OutboxTest(store)
{
    protected async Task DeliverBacklogAsync(Action<DbContextOptionsBuilder> configure)
    {
        void Register(EventsBuilder events) => events.Services.AddDbContext<ShopDb>(configure);
        var writer = await StartAsync(WriteOnly, Register);
        await writer.CommitAsync(new Placed(0), new Stepped("k", 1), new Stepped("k", 2), new PaidInTurn(new string('k', 20_000), 3));
        await writer.InScopeAsync((_, events) =>
        {
            events.Standalone().Fire(new Bulk(4));
            return Task.CompletedTask;
        });
        Script.OnCall = call => call.Number == 0 ? throw new TimeoutException() : Task.CompletedTask;

        var app = await StartAsync(more: Register);

        await app.UntilAsync(pending: 0, dead: 1);
        Assert.True(await app.Outbox.DiscardAsync(Assert.Single(await app.DeadAsync()).Id));
        Assert.Equal([1, 2, 3, 4], Script.Numbers.Order());
        await app.Host.StopAsync();
    }
}

public sealed class PostgresSettingTests() : ConnectionSettingTests(Store.Postgres)
{
    [Theory]
    [InlineData("Multiplexing=true")]
    [InlineData("Pooling=false;Enlist=false")]
    [InlineData("Max Auto Prepare=10;Auto Prepare Min Usages=1;No Reset On Close=true")]
    [InlineData("Options=-c default_transaction_isolation=serializable;Timezone=Asia/Tokyo;Array Nullability Mode=Always")]
    public Task Backlog_WithASetting_IsDelivered(string setting) =>
        DeliverBacklogAsync(options => options.UseNpgsql($"{Database.ConnectionString};{setting}"));

    [Fact]
    public async Task Backlog_WithAMultiplexingDataSource_IsDelivered()
    {
        await using var source = NpgsqlDataSource.Create($"{Database.ConnectionString};Multiplexing=true");

        await DeliverBacklogAsync(options => options.UseNpgsql(source));
    }

    [Fact]
    public async Task Backlog_WithADataSourceThatHasNoArrays_IsDelivered()
    {
        await using var source = new NpgsqlSlimDataSourceBuilder(Database.ConnectionString).Build();

        await DeliverBacklogAsync(options => options.UseNpgsql(source));
    }
}

public sealed class MariaDbSettingTests() : ConnectionSettingTests(Store.MariaDb)
{
    [Theory]
    [InlineData("AllowZeroDateTime=true;DateTimeKind=Local;TreatTinyAsBoolean=false")]
    [InlineData("GuidFormat=None")]
    [InlineData("GuidFormat=Binary16")]
    [InlineData("GuidFormat=TimeSwapBinary16")]
    [InlineData("OldGuids=true")]
    [InlineData("Pooling=false;AutoEnlist=false;UseCompression=true")]
    public async Task Backlog_WithASetting_IsDelivered(string setting)
    {
        var connectionString = $"{(await NewEmptyDatabaseAsync()).ConnectionString};{setting}";

        // The provider would share one format of ids among all contexts of the process.
        void Configure(DbContextOptionsBuilder options) =>
            options.EnableServiceProviderCaching(false).UseMySql(connectionString, new MariaDbServerVersion(new Version(10, 11)));
        var creator = await StartAsync(WriteOnly, events => events.Services.AddDbContext<ShopDb>(Configure));
        await creator.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        await DeliverBacklogAsync(Configure);

        // However the driver stores ids, they are listed by their time.
        var app = await StartAsync(WriteOnly, events => events.Services.AddDbContext<ShopDb>(Configure));
        await app.CommitAsync(Enumerable.Range(0, 300).Select(n => new Placed(n)));
        var all = await app.FindAsync();
        Assert.Equal(Enumerable.Range(0, 300), all.Select(delivery => delivery.Number));
        Assert.Equal(300, await app.Deliveries.CountAsync(new() { From = all[0].FiredAt.AddDays(-100), To = all[^1].FiredAt.AddSeconds(30) }));
        Assert.Equal(0, await app.Deliveries.CountAsync(new() { To = all[0].FiredAt.AddSeconds(-30) }));
    }
}

public sealed class SqliteSettingTests() : ConnectionSettingTests(Store.Sqlite)
{
    [Theory]
    [InlineData("Cache=Shared")]
    [InlineData("Mode=ReadWrite;Pooling=false;Foreign Keys=true")]
    public Task Backlog_WithASetting_IsDelivered(string setting) =>
        DeliverBacklogAsync(options => options.UseSqlite($"{Database.ConnectionString};{setting}"));
}
