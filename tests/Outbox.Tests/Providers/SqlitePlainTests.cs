using System.Data.Common;
using System.Transactions;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.Hosting;
using Npgsql;

namespace Phased.Outbox.Tests;

/// <summary>The mistakes that an application without a context can make on SQLite, and its options.</summary>
public sealed class SqlitePlainTests() : OutboxTest(Store.Sqlite, Access.Dapper)
{
    [Fact]
    public async Task Fire_InATransactionScope_IsRefused()
    {
        var app = await StartAsync();
        using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);

        var refusal = Assert.Throws<InvalidOperationException>(() => app.Host.Services.GetRequiredService<IEvent<Placed>>().Fire(new Placed(1)));

        Assert.Contains("cannot join a TransactionScope", refusal.Message);
    }

    [Fact]
    public async Task Fire_StandaloneWhileItsFlowHoldsTheFile_IsRefusedAtOnce()
    {
        var app = await StartAsync();

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => app.CommitAsync(events => App.FireAsync(events.Standalone(), new Placed(1))));

        Assert.Contains("one writer", refusal.Message);
    }

    [Fact]
    public async Task Start_WithConnectionsThatNoWorkerCouldUse_SaysWhatIsWrong()
    {
        await using var shared = Database.CreateConnection();

        Assert.Contains("only one connection can see", await RefusalAsync(() => new SqliteConnection("Data Source=:memory:")));
        Assert.Contains("a new connection each time", await RefusalAsync(() => shared));
        Assert.Contains("dialect of SQLite, but its connection is a NpgsqlConnection", await RefusalAsync(() => new NpgsqlConnection()));
        Assert.Contains("The secret is missing.", await RefusalAsync(() => throw new KeyNotFoundException("The secret is missing.")));
    }

    [Fact]
    public async Task Start_WithNoDataSource_SaysHowToGiveOne()
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddEvents(o => o.ObserverFilter = _ => false).AddOutbox(SqlDialect.PostgreSql);
        using var host = builder.Build();

        Assert.Contains("No DbDataSource is registered", (await Assert.ThrowsAsync<InvalidOperationException>(() => host.StartAsync())).Message);
    }

    [Fact]
    public async Task Options_FromConfigure_Apply()
    {
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(
            () => StartAsync(more: events => events.Services.Configure<OutboxOptions>(o => o.Lease = TimeSpan.Zero)));

        Assert.Contains("Outbox.Lease of SQLite", refusal.Message);
    }

    [Fact]
    public async Task Tables_OfADatabaseThatIsAwayAtStart_AreCreatedWhenItIsBack()
    {
        var folder = Path.Combine(Path.GetDirectoryName(Database.CreateConnection().DataSource)!, "later");
        var app = await StartAsync(
            o => o.CreateTables = true,
            events => events.Services.AddTransient<DbConnection>(_ => new SqliteConnection($"Data Source={folder}/shop.db;Pooling=false")));
        Assert.Equal(167, Assert.Single(app.Logs.Problems).EventId.Id);

        Directory.CreateDirectory(folder);
        await app.Host.Services.GetRequiredService<IEvent<Placed>>().Standalone().FireAsync(new Placed(1));

        await Script.FinishedAsync(1);
    }

    private async Task<string> RefusalAsync(Func<DbConnection> connect) =>
        (await Assert.ThrowsAsync<InvalidOperationException>(() => StartAsync(more: events => events.Services.AddTransient(_ => connect())))).Message;
}
