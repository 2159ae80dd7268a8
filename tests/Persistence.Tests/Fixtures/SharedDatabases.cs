using Phased.Persistence.Tests;

[assembly: AssemblyFixture(typeof(SharedDatabases))]

namespace Phased.Persistence.Tests;

/// <summary>One database on each server for all tests, which use ids of their own, because creating one takes longer than most tests.</summary>
public sealed class SharedDatabases : IAsyncDisposable
{
    private static readonly Lazy<Task<TestDatabase>> Postgres = new(() => App.CreateDatabaseAsync(Store.Postgres));
    private static readonly Lazy<Task<TestDatabase>> MariaDb = new(() => App.CreateDatabaseAsync(Store.MariaDb));

    public static Task<TestDatabase> GetAsync(Store store)
    {
        Servers.Require(store == Store.Postgres ? Server.Postgres : Server.MariaDb);
        return store == Store.Postgres ? Postgres.Value : MariaDb.Value;
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var database in new[] { Postgres, MariaDb }.Where(database => database.IsValueCreated))
        {
            await (await database.Value).DisposeAsync();
        }
    }
}
