using System.Data.Common;
using System.Transactions;
using Npgsql;

namespace Phased.Outbox.Tests;

/// <summary>Data sources, rights and open transactions on PostgreSQL, without a context.</summary>
public sealed class PostgresPlainTests() : OutboxTest(Store.Postgres, Access.Dapper)
{
    [Theory]
    [InlineData("Multiplexing=true")]
    [InlineData("Maximum Pool Size=1")]
    public async Task DataSource_WithASetting_Delivers(string setting)
    {
        await using var source = NpgsqlDataSource.Create($"{Database.ConnectionString};{setting}");
        var app = await StartAsync(more: events => events.Services.AddTransient<DbConnection>(_ => source.CreateConnection()));

        await app.CommitAsync(new Placed(1), PayInTurn("k", 2), Pay(3));

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 2, 3], Script.Numbers.Order());
        await app.Host.StopAsync();
    }

    [Fact]
    public async Task Scope_BesideAContextThatSharesTheTable_HasItsRowWrittenThroughItsOwnPool()
    {
        await using var source = NpgsqlDataSource.Create(Database.ConnectionString);
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AmongMany();
        builder.Services.AddSingleton(Script).AddSingleton<DbDataSource>(source).AddDbContext<ShopDb>(Database.Configure)
            .AddEvents(o => o.ObserverFilter = observer => Runs(observer, builder.Services))
            .AddPersistence<ShopDb>(o => WriteOnly(o.Outbox)).AddOutbox(Dialect, WriteOnly);
        using var host = builder.Build();

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await using var command = source.CreateCommand("""insert into "Orders" ("Note") values ('')""");
            await command.ExecuteNonQueryAsync();
            await host.Services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1));
            scope.Complete();
        }

        Assert.Equal(1, await CountAsync("phased_outbox"));
    }

    [Fact]
    public async Task Scope_WithANamedConnection_IsNotDrawnToAnIdleContextOnAnotherDatabase()
    {
        var other = await NewDatabaseAsync<ShopDb>();
        var app = await StartAsync(WriteOnly, events => events.Services.AddDbContext<ShopDb>(other.Configure)
            .AddEvents().AddPersistence<ShopDb>(o => WriteOnly(o.Outbox)));
        await using var request = app.Host.Services.CreateAsyncScope();
        var services = request.ServiceProvider;
        await using var connection = Database.CreateConnection();
        services.GetRequiredService<ShopDb>();

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await services.GetRequiredService<ITransactions>().For(connection).RunAsync((_, _) => app.AddOrderAsync(connection));
            await services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1));
            scope.Complete();
        }

        Assert.Equal(1, await CountAsync("phased_outbox"));
        Assert.Equal(0, await CountAsync("phased_outbox", other));
    }

    [Fact]
    public async Task Scope_WhoseConnectionStaysOpenUnnamed_StoresNothingAndTheLogSaysWhy()
    {
        var app = await StartAsync();
        await using var connection = Database.CreateConnection();

        await Assert.ThrowsAsync<TransactionAbortedException>(async () =>
        {
            using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
            await connection.OpenAsync();
            await app.AddOrderAsync(connection);
            await app.Host.Services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1));
            scope.Complete();
        });

        Assert.Contains(app.Logs.Problems, entry => entry.EventId.Id == 166);
        Assert.Empty(await app.OrdersAsync());
        Assert.Equal(0, await app.PendingAsync());
    }

    [Fact]
    public async Task CreateTables_WhileAnotherInstanceIsWritingRows_DoesNotWaitForIt()
    {
        await using var writer = Database.CreateConnection();
        await writer.OpenAsync();
        await using var transaction = await writer.BeginTransactionAsync();
        await Dapper.SqlMapper.ExecuteAsync(writer, "lock table phased_outbox in row exclusive mode", transaction: transaction);

        var app = await StartAsync(o => o.CreateTables = true).WithDeadline();

        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task CreateTables_ThatTheDatabaseRefuses_FailsTheStartWithItsReason()
    {
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => StartAsync(o => (o.CreateTables, o.Schema) = (true, "pg_reserved")));

        Assert.Contains("unacceptable schema name", refusal.Message);
    }
}
