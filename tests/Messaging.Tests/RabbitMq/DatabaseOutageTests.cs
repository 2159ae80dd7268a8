using System.Text.Json.Nodes;
using Dapper;
using Microsoft.EntityFrameworkCore;
using Npgsql;
using Phased.Outbox;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>Each subscription has one attempt, so an outage that used it would make a dead letter.</summary>
public sealed class DatabaseOutageTests : BrokerTest
{
    [Fact]
    public async Task Receive_DatabaseIsAwayBehindPgBouncer_Waits()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        using var link = database.OpenLink();
        var bouncer = Own(await PrivateServer.CreatePgBouncerAsync(link.Port));
        var name = new NpgsqlConnectionStringBuilder(database.ConnectionString).Database;
        var address = new NpgsqlConnectionStringBuilder(bouncer.Address) { Database = name };
        var warehouse = (await StartAsync(database.Through<OutboxDb>(address.ConnectionString))).WritingReceipts<OutboxDb>();

        using (link.Refuse())
        {
            await Plain.PublishAsync(Order(1), Order(2));
            await warehouse.UntilTroubledAsync("08P01");
            await warehouse.UntilLoggedAsync(207, times: 2);
        }

        await AssertObservedAsync(warehouse, database, [1, 2]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Receive_DatabaseIsReadOnly_Waits(bool hasInbox)
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        var warehouse = hasInbox
            ? (await StartAsync(database.As<OutboxDb>())).WritingReceipts<OutboxDb>()
            : (await StartAsync(database.As<NoOutboxDb>())).WritingReceipts<NoOutboxDb>();

        await SetReadOnlyAsync(database, "on");
        await Plain.PublishAsync(Order(1), Order(2));
        await warehouse.UntilTroubledAsync("25006");
        await warehouse.UntilLoggedAsync(207, times: 8);
        await SetReadOnlyAsync(database, "off");

        await AssertObservedAsync(warehouse, database, [1, 2]);
    }

    [Fact]
    public async Task Receive_DriverNeverCallsAnErrorTransient_Waits()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.MySql));
        var server = new MySqlConnector.MySqlConnectionStringBuilder(database.ConnectionString);
        using var link = new NetworkLink(server.Server, (int)server.Port);
        var address = $"Server={NetworkLink.Host};Port={link.Port};User ID={server.UserID};Password={server.Password};Database={server.Database}";
        var warehouse = await StartAsync(events =>
            events.AddOutbox(SqlDialect.MySql, _ => new MySql.Data.MySqlClient.MySqlConnection(address), o => o.CreateTables = true));
        await Plain.PublishAsync(Order(1));
        await warehouse.Ears.UntilCommittedAsync(1);

        using (link.Refuse())
        {
            await Plain.PublishAsync(Order(2));
            await warehouse.UntilLoggedAsync(207, times: 6);
        }

        await warehouse.Ears.UntilCommittedAsync(2);
        await warehouse.UntilDeadAsync(0);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Receive_DatabaseGoesAwayInTheMiddleOfAnObserver_UsesNoAttempt(bool isBackAtOnce)
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        using var link = database.OpenLink();
        var warehouse = await StartAsync(database.Through<OutboxDb>(database.AddressThrough(link)));
        IDisposable? outage = null;
        warehouse.Ears.OnEvent = async heard =>
        {
            outage ??= link.Refuse();
            if (isBackAtOnce)
            {
                outage.Dispose();
            }

            var db = heard.Services.GetRequiredService<OutboxDb>();
            db.Receipts.Add(new Receipt(Guid.NewGuid(), heard.Metadata.Attempt));
            await db.SaveChangesAsync();
        };

        await Plain.PublishAsync(Order(1));
        await warehouse.UntilLoggedAsync(207, times: isBackAtOnce ? 1 : 6);
        outage!.Dispose();

        await AssertObservedAsync(warehouse, database, [1]);
    }

    [Theory]
    [InlineData("insert into \"Receipts\" values (null, 1)", "23502")]
    [InlineData("set transaction read only; delete from \"Receipts\"", "25006")]
    public async Task Receive_ObserversOwnSqlIsRefused_UsesItsAttempts(string sql, string sqlState)
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 2), database.As<NoOutboxDb>());
        warehouse.Ears.OnEvent = heard => heard.Services.GetRequiredService<NoOutboxDb>().Database.ExecuteSqlRawAsync(sql);

        await Plain.PublishAsync(Order(1));

        var dead = await Plain.TakeAsync(DeadQueue);
        Assert.Contains(sqlState, dead.Header("phased-error"));
        Assert.Equal("2", dead.Header("phased-attempts"));
    }

    [Fact]
    public async Task Receive_ObserverWritesToAnotherKindOfDatabaseThatIsReadOnly_UsesItsAttempts()
    {
        var warehouse = await StartAsync(Own(await TestDatabase.CreateAsync(Store.Sqlite)).As<NoOutboxDb>());
        warehouse.Ears.OnEvent = _ => throw new PostgresException("It is a replica.", "ERROR", "ERROR", PostgresErrorCodes.ReadOnlySqlTransaction);

        await Plain.PublishAsync(Order(1));

        Assert.Contains("It is a replica.", (await Plain.TakeAsync(DeadQueue)).Header("phased-error"));
    }

    [Fact]
    public async Task Receive_OneTenantsDatabaseIsAwayAndAnotherHasNone_HoldsUpNoOtherTenant()
    {
        var away = Own(await TestDatabase.CreateAsync(Store.Postgres));
        using var link = away.OpenLink();
        var well = Own(await TestDatabase.CreateAsync(Store.Postgres));
        var missing = new NpgsqlConnectionStringBuilder(well.ConnectionString) { Database = Exchange }.ConnectionString;
        away.As<OutboxDb>();
        void ByTenant(EventsBuilder events) => events.Services.AddSingleton<IOutboxTenants, Tenants>().ConfigureDbContext<OutboxDb>(
            (scope, options) => options.UseNpgsql(scope.GetRequiredService<Tenant>().Name switch
            {
                "away" => away.AddressThrough(link),
                "nobody" => missing,
                _ => well.ConnectionString,
            }));
        var warehouse = (await StartAsync(well.As<OutboxDb>() + ByTenant)).WritingReceipts<OutboxDb>();
        Task SendAsync(string tenant, int count) => Plain.PublishAsync(Enumerable.Range(0, count).Select(number => OrderOf(tenant, number)));

        using (link.Refuse())
        {
            await SendAsync("away", 50);
            await SendAsync("nobody", 1);
            await SendAsync("well", 5);
            await warehouse.Ears.UntilCommittedAsync(5);
            Assert.Contains("3D000", (await Plain.TakeAsync(DeadQueue)).Header("phased-exception"));
            Assert.Single(warehouse.Broker.Problems);
        }

        await warehouse.Ears.UntilCommittedAsync(55);
        await AssertObservedAsync(warehouse, away, [.. Enumerable.Range(0, 50)]);
        Assert.Equal(Enumerable.Range(0, 5), await well.ReceiptsAsync());
    }

    [Fact]
    public async Task Receive_TheOnlyDatabaseIsBeingRestored_HasMessagesWithCarriedValuesWait()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        var warehouse = (await StartAsync(database.As<OutboxDb>())).WritingReceipts<OutboxDb>();
        var name = new NpgsqlConnectionStringBuilder(database.ConnectionString).Database!;

        await RenameAsync(name, $"{name}_x");
        await Plain.PublishAsync(OrderOf("acme", 1));
        await warehouse.UntilTroubledAsync("3D000");
        await warehouse.UntilLoggedAsync(207, times: 8);
        await RenameAsync($"{name}_x", name);

        await AssertObservedAsync(warehouse, database, [1]);
    }

    [Fact]
    public async Task Receive_OneTenantsDatabaseIsAwayAndNoneAreListed_HoldsUpNoOtherTenant()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        using var link = database.OpenLink();
        void ByTenant(EventsBuilder events) => events.Services.ConfigureDbContext<NoOutboxDb>((scope, options) =>
            options.UseNpgsql(scope.GetRequiredService<Tenant>().Name == "away" ? database.AddressThrough(link) : database.ConnectionString));
        var warehouse = (await StartAsync(database.As<NoOutboxDb>() + ByTenant)).WritingReceipts<NoOutboxDb>();

        using (link.Refuse())
        {
            await Plain.PublishAsync(OrderOf("away", 1));
            await warehouse.UntilLoggedAsync(207);
            await Plain.PublishAsync(OrderOf("well", 2));
            await warehouse.Ears.UntilCommittedAsync(1);
        }

        await AssertObservedAsync(warehouse, database, [1, 2]);
    }

    [Fact]
    public async Task Receive_RestartedAgainAndAgainWhileTheDatabaseIsAway_LosesNoDeliveries()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        using var link = database.OpenLink();
        var throughLink = database.Through<OutboxDb>(database.AddressThrough(link));
        await (await StartAsync(throughLink)).DisposeAsync();
        await Plain.PublishAsync(Order(1));

        using (link.Refuse())
        {
            for (var start = 0; start < 6; start++)
            {
                var restarted = await StartAsync(throughLink);
                await restarted.UntilLoggedAsync(207);
                await restarted.DisposeAsync();
            }
        }

        var warehouse = Build("warehouse", o => o.Subscribe<OrderPlaced>(maxAttempts: 1), database.As<OutboxDb>()).WritingReceipts<OutboxDb>();
        await AssertObservedAsync(await warehouse.StartAsync(), database, [1]);
    }

    private static JsonObject OrderOf(string tenant, int number) => Order(number).With("phasedcarried", $$"""{"tenant":"{{tenant}}"}""");

    private static async Task RenameAsync(string name, string newName)
    {
        await using var server = new NpgsqlConnection(Servers.Require(Server.Postgres));
        await server.ExecuteAsync($"alter database {name} allow_connections false");
        await server.ExecuteAsync("select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = @name", new { name });
        await server.ExecuteAsync($"alter database {name} rename to {newName}");
        await server.ExecuteAsync($"alter database {newName} allow_connections true");
    }

    /// <summary>Ends the sessions too, as a failover does.</summary>
    private static async Task SetReadOnlyAsync(TestDatabase database, string value)
    {
        var name = new NpgsqlConnectionStringBuilder(database.ConnectionString).Database;
        await using var server = new NpgsqlConnection(Servers.Require(Server.Postgres));
        await server.ExecuteAsync($"alter database {name} set default_transaction_read_only = {value}");
        await server.ExecuteAsync("select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = @name", new { name });
    }

    private static async Task AssertObservedAsync(Service warehouse, TestDatabase database, int[] receipts)
    {
        await warehouse.Ears.UntilAsync(ears => ears.Committed.Count >= receipts.Length);
        await warehouse.UntilHealthyAsync();
        NpgsqlConnection.ClearPool((NpgsqlConnection)database.CreateConnection());
        Assert.Equal(receipts, await database.ReceiptsAsync());
        Assert.Equal(0, await warehouse.Broker.CountDeadLettersAsync(default));
    }

    private Task<Service> StartAsync(Action<EventsBuilder> database) => StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), database);

    private sealed class Tenants : IOutboxTenants
    {
        private static readonly string[] Names = ["away", "well"];

        public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
            Names.Select(name => new Dictionary<string, string> { ["tenant"] = name }).ToAsyncEnumerable();
    }
}
