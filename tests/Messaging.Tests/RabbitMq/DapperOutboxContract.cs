using Dapper;
using Phased.Outbox;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class SqliteDapperOutboxTests() : DapperOutboxContract(Store.Sqlite, SqlDialect.Sqlite);

public sealed class PostgresDapperOutboxTests() : DapperOutboxContract(Store.Postgres, SqlDialect.PostgreSql);

public sealed class MySqlDapperOutboxTests() : DapperOutboxContract(Store.MySql, SqlDialect.MySql);

/// <summary>A service whose outbox has no context.</summary>
public abstract class DapperOutboxContract(Store store, SqlDialect dialect) : BrokerTest
{
    [Fact]
    public async Task Fire_InstanceEndsBeforePublishing_TheNextPublishesIt()
    {
        var database = Own(await TestDatabase.CreateAsync(store));
        var warehouse = await StartWarehouseAsync();
        var writer = await StartShopAsync(more: OutboxIn(database, o => o.RunWorker = false));
        await writer.Services.GetRequiredService<IEvent<OrderPlaced>>().Standalone().FireAsync(new OrderPlaced(1));
        await writer.DisposeAsync();
        Assert.Empty(warehouse.Ears.Calls);

        await StartShopAsync(more: OutboxIn(database));

        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Fact]
    public async Task Receive_DuplicatesAndAFailedAttempt_HaveOneEffect()
    {
        var database = Own(await TestDatabase.CreateAsync(store));
        await using var connection = database.CreateConnection();
        await connection.ExecuteAsync("create table receipts (number int)");
        var warehouse = await StartWarehouseAsync(more: OutboxIn(database));
        var attempts = 0;
        warehouse.Ears.OnEvent = async heard =>
        {
            var transaction = heard.Services.GetRequiredService<ITransactions>().Current!.DbTransaction!;
            await transaction.Connection!.ExecuteAsync("insert into receipts values (@Number)", heard.Event, transaction);
            Assert.NotEqual(1, ++attempts);
        };

        await Plain.PublishAsync(Order(1), Order(1), Order(2), Order(2));

        await Deadline.UntilAsync(() => Task.FromResult(warehouse.Logs.Entries.Count(entry => entry.EventId.Id == 208) == 2));
        Assert.Equal([1, 2], await connection.QueryAsync<int>("select number from receipts order by number"));
    }

    private Action<EventsBuilder> OutboxIn(TestDatabase database, Action<OutboxOptions>? more = null) =>
        events => events.AddOutbox(dialect, _ => database.CreateConnection(), o =>
        {
            o.CreateTables = true;
            more?.Invoke(o);
        });
}
