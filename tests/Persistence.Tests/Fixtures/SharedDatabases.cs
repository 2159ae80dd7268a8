using Phased.Persistence.Tests;

[assembly: AssemblyFixture(typeof(SharedDatabases))]

namespace Phased.Persistence.Tests;

/// <summary>One database on each server for all tests, which use ids of their own, because creating one takes longer than most tests.</summary>
public sealed class SharedDatabases : IAsyncDisposable
{
    private static readonly Lazy<Task<TestDatabase>> Postgres = new(() => App.CreateDatabaseAsync(Store.Postgres));
    private static readonly Lazy<Task<TestDatabase>> MariaDb = new(() => App.CreateDatabaseAsync(Store.MariaDb));
    private static readonly Lazy<Task<TestDatabase>> MySql = new(() => App.CreateDatabaseAsync(Store.MySql));

    public static Task<TestDatabase> GetAsync(Store store)
    {
        var (server, database) = store switch
        {
            Store.Postgres => (Server.Postgres, Postgres),
            Store.MariaDb => (Server.MariaDb, MariaDb),
            _ => (Server.MySql, MySql),
        };
        Servers.Require(server);
        return database.Value;
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var database in new[] { Postgres, MariaDb, MySql }.Where(database => database.IsValueCreated))
        {
            await (await database.Value).DisposeAsync();
        }
    }
}
