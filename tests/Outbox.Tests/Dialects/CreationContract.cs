namespace Phased.Outbox.Tests;

/// <summary><see cref="OutboxOptions.CreateTables"/>.</summary>
public abstract class CreationContract(Store store) : OutboxTest(store, Access.Dapper)
{
    [Fact]
    public async Task Start_OfSeveralInstancesAtOnce_GivesTheTablesThatEfCoreGives()
    {
        var mapped = await Catalog.ReadAsync(Database);
        Database = await NewEmptyDatabaseAsync();
        var apps = Enumerable.Range(0, 6).Select(_ => Build(o => o.CreateTables = true)).ToList();

        await Task.WhenAll(apps.Select(app => Task.Run(() => app.Host.StartAsync())));

        Assert.Equal(mapped, await Catalog.ReadAsync(Database));
        Assert.Empty(apps.SelectMany(app => app.Logs.Problems));
    }

    [Fact]
    public async Task Start_WithASchemaThatIsMissing_CreatesItAndDeliversFromIt()
    {
        var schema = $"it's \"a\" `[b]` @{Guid.NewGuid():N}";
        var apps = Enumerable.Range(0, 3).Select(_ => Build(o => (o.CreateTables, o.Schema) = (true, schema))).ToList();
        await SqlAsync("drop table phased_outbox");
        try
        {
            await Task.WhenAll(apps.Select(app => Task.Run(() => app.Host.StartAsync())));
            await apps[0].CommitAsync(new Placed(1), PayInTurn("k", 2));

            await apps[0].UntilAsync(pending: 0);
            Assert.Equal([1, 2], Script.Numbers.Order());
        }
        finally
        {
            // There a schema is a database, which would outlive the test's own.
            await Task.WhenAll(apps.Select(app => app.Host.StopAsync()));
            await SqlAsync(Store is Store.MariaDb or Store.MySql ? $"drop database if exists `{schema.Replace("`", "``")}`" : "select 1");
        }
    }

    [Fact]
    public async Task Fire_BeforeTheHostHasStarted_CreatesTheTablesFirst()
    {
        await SqlAsync("drop table phased_outbox");
        var app = Build(o => o.CreateTables = true);

        await app.InTransactionAsync(events => App.FireAsync(events, new Placed(1)), transaction => transaction.CommitAsync());
        await app.Host.StartAsync();

        await Script.FinishedAsync(1);
    }
}
