using System.Data.Common;

namespace Phased.Outbox.Tests;

/// <summary>A row must not commit alone, after the database has rolled its transaction back.</summary>
public sealed class EarlyEndTests() : OutboxTest(Store.MariaDb)
{
    [Theory, InlineData(false), InlineData(true)]
    public async Task Commit_AfterADeadlockThatWasCaught_WritesNoRow(bool onPlainConnection)
    {
        var app = await StartAsync(WriteOnly);
        await using var connection = Database.CreateConnection();
        await using var scope = app.Host.Services.CreateAsyncScope();
        var all = scope.ServiceProvider.GetRequiredService<ITransactions>();
        var transactions = onPlainConnection ? all.For(connection) : all;

        await Assert.ThrowsAsync<InvalidOperationException>(() => transactions.RunAsync(async (services, token) =>
        {
            await services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1), token);
            await Deadlock.CauseAsync(Database, sql => SendAsync(transactions.Current!.DbTransaction!, sql));
        }));

        Assert.Equal(0, await app.PendingAsync());
    }

    [Fact]
    public async Task Commit_AfterTheDriverHasDroppedTheTransaction_WritesNoRow()
    {
        var app = await StartAsync(WriteOnly);
        await using var connection = new OpaqueConnection(Database.CreateConnection());

        await Assert.ThrowsAsync<InvalidOperationException>(() => app.Host.Services.GetRequiredService<ITransactions>().For(connection).RunAsync(async (services, token) =>
        {
            await services.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1), token);
            connection.RollBackAsTheServer();
        }));

        Assert.Equal(0, await app.PendingAsync());
    }

    private static async Task SendAsync(DbTransaction transaction, string sql)
    {
        await using var command = transaction.Connection!.CreateCommand();
        command.Transaction = transaction;
        command.CommandText = sql;
        await command.ExecuteNonQueryAsync();
    }
}
