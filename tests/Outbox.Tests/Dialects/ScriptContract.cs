using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Migrations;

namespace Phased.Outbox.Tests;

/// <summary>A dialect's script makes the tables that EF Core maps.</summary>
public abstract class ScriptContract(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task Script_RunTwice_GivesTheCatalogThatEfCoreGives()
    {
        var scripted = await NewEmptyDatabaseAsync();

        await SqlAsync(Dialect.CreateScript(null), scripted);
        await SqlAsync(Dialect.CreateScript(null), scripted);

        var mapped = await Catalog.ReadAsync(Database);
        Assert.Contains(mapped, line => line.Contains("ix_phased_outbox_due", StringComparison.Ordinal));
        Assert.Contains(mapped, line => line.Contains("first_due_at", StringComparison.Ordinal));
        Assert.Equal(mapped, await Catalog.ReadAsync(scripted));
    }

    [Fact]
    public async Task Journal_FromItsScriptAMigrationOrSeveralInstancesAtOnce_GivesOneCatalog()
    {
        var (scripted, created) = (await NewDatabaseAsync<ShopDb>(), await NewDatabaseAsync<ShopDb>());
        await StoreAsync(new Placed(1));
        await MigrateToJournalAsync();

        await SqlAsync(Dialect.CreateJournalScript(), scripted);
        await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(() => CreateJournalAsync(created))));

        // SQLite keeps the text of each statement, which differs in its spaces.
        List<string> Comparable(List<string> lines) => [.. lines.Where(line => !line.StartsWith("table | phased_outbox", StringComparison.Ordinal))];
        var migrated = Comparable(await Catalog.ReadAsync(Database));
        Assert.Contains(migrated, line => line.Contains("ix_phased_outbox_subject", StringComparison.Ordinal));
        Assert.Equal(migrated, Comparable(await Catalog.ReadAsync(scripted)));
        Assert.Equal(migrated, Comparable(await Catalog.ReadAsync(created)));
        Journal = Journal.On;
        await (await StartAsync()).UntilAsync(DeliveryState.Delivered, 1);
    }

    private async Task CreateJournalAsync(TestDatabase database)
    {
        var services = new ServiceCollection().AddEvents()
            .AddOutbox(Dialect, _ => database.CreateConnection(), o => (o.Journal, o.CreateTables) = (true, true)).Services;
        await using var provider = services.BuildServiceProvider();
        Assert.Equal(0, await provider.GetRequiredService<IDeliveries>().CountAsync(new() { Subject = "42" }));
    }

    private async Task MigrateToJournalAsync()
    {
        var options = new DbContextOptionsBuilder<ShopDb>().AmongMany();
        Database.Configure(options);
        await using var before = new ShopDb(options.Options);
        await using var after = new JournalDb(options.Options);
        var (from, to) = (before.GetService<IDesignTimeModel>().Model, after.GetService<IDesignTimeModel>().Model);
        var operations = after.GetService<IMigrationsModelDiffer>().GetDifferences(from.GetRelationalModel(), to.GetRelationalModel());
        foreach (var command in after.GetService<IMigrationsSqlGenerator>().Generate(operations, to))
        {
            await SqlAsync(command.CommandText);
        }
    }
}
