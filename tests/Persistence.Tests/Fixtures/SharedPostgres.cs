using Phased.Persistence.Tests;

[assembly: AssemblyFixture(typeof(SharedPostgres))]

namespace Phased.Persistence.Tests;

/// <summary>One database for all tests, which use ids of their own, because creating one takes longer than most tests.</summary>
public sealed class SharedPostgres : IAsyncDisposable
{
    private static readonly Lazy<Task<TestDatabase>> Database = new(() => App.CreateDatabaseAsync(Store.Postgres));

    public static Task<TestDatabase> GetAsync()
    {
        Servers.Require(Server.Postgres);
        return Database.Value;
    }

    public async ValueTask DisposeAsync()
    {
        if (Database.IsValueCreated)
        {
            await (await Database.Value).DisposeAsync();
        }
    }
}
