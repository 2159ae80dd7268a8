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
}
