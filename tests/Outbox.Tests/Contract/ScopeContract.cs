using System.Transactions;

namespace Phased.Outbox.Tests;

/// <summary>
/// Without a context, a row joins a <see cref="TransactionScope"/> on the application's own connection. A second one would fail
/// the commit: the PostgreSQL of the tests has no prepared transactions, and MySQL's driver is told to use no XA.
/// </summary>
public abstract class ScopeContract(Store store) : OutboxTest(store, Access.Dapper)
{
    [Theory, InlineData(true), InlineData(false)]
    public async Task Scope_WhoseConnectionIsClosedFirst_HasTheRowExactlyIfItHasTheData(bool completes)
    {
        var app = await StartWithoutXaAsync();

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await using var connection = Connect(Database);
            await connection.OpenAsync();
            await app.AddOrderAsync(connection);
            await FireAsync(app);
            if (completes)
            {
                scope.Complete();
            }
        }

        await app.UntilAsync(pending: 0);
        Assert.Equal(completes ? [1] : [], Script.Numbers);
        Assert.Equal(completes ? 1 : 0, (await app.OrdersAsync()).Length);
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task Scope_WhoseConnectionStaysOpenAndWasNamed_WritesTheRowOnIt()
    {
        var app = await StartWithoutXaAsync();
        await using var connection = Connect(Database);
        await connection.OpenAsync();

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await TransactionsOf(app).For(connection).RunAsync((_, _) => app.AddOrderAsync(connection));
            await FireAsync(app);
            scope.Complete();
        }

        await app.UntilAsync(pending: 0);
        Assert.Equal([1], Script.Numbers);
        Assert.Single(await app.OrdersAsync());
    }

    [Fact]
    public async Task Connection_ChangedToAnotherDatabase_IsRefused()
    {
        var app = await StartAsync();
        await using var other = (await NewDatabaseAsync<ShopDb>()).CreateConnection();
        await using var connection = Database.CreateConnection();
        await connection.OpenAsync();
        await TransactionsOf(app).For(connection).RunAsync((_, _) => FireAsync(app));
        await connection.ChangeDatabaseAsync(other.Database);

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => TransactionsOf(app).For(connection).RunAsync((_, _) => FireAsync(app)));

        Assert.Contains("could not commit with the data", refusal.Message);
    }

    [Fact]
    public async Task UnitOfWork_WithNoConnectionNamed_IsAScopeThatTheRowJoins()
    {
        var app = await StartWithoutXaAsync();

        await using (var transaction = await TransactionsOf(app).BeginAsync())
        {
            await using var connection = Connect(Database);
            await app.AddOrderAsync(connection);
            await FireAsync(app);
            await transaction.CommitAsync();
        }

        await app.UntilAsync(pending: 0);
        Assert.Equal([1], Script.Numbers);
        Assert.Single(await app.OrdersAsync());
    }

    [Fact]
    public async Task Fire_InAScopeThatWorksOnAnotherDatabase_IsRefused()
    {
        var app = await StartWithoutXaAsync();
        await using var connection = Connect(await NewEmptyDatabaseAsync());
        using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => TransactionsOf(app).For(connection).RunAsync((_, _) => FireAsync(app)));

        Assert.Contains("there is no outbox at", refusal.Message);
    }

    private static ITransactions TransactionsOf(App app) => app.Host.Services.GetRequiredService<ITransactions>();

    private static async Task FireAsync(App app) => await app.Host.Services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1));

    private Task<App> StartWithoutXaAsync() => StartAsync(more: events => events.Services.AddTransient(_ => Connect(Database)));

    private System.Data.Common.DbConnection Connect(TestDatabase database)
    {
        var connection = database.CreateConnection();
        connection.ConnectionString += Store is Store.MariaDb or Store.MySql ? ";UseXaTransactions=false" : "";
        return connection;
    }
}
