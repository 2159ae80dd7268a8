using Microsoft.Data.Sqlite;

namespace Phased.Outbox.Tests;

/// <summary>The options name a SQLite connection in memory, and the context's constructor points it at a file.</summary>
public sealed class PlaceholderTests() : OutboxTest(Store.Sqlite)
{
    private const string InMemoryOnly = "Data Source=:memory:";

    [Fact]
    public async Task Placeholder_ThatAllContextsShareAndReplace_HasTheOutboxInTheFile()
    {
        await using var placeholder = new SqliteConnection(InMemoryOnly);

        await AssertRowsAreInTheFileAsync(() => placeholder, ReplaceConnection);
    }

    [Fact]
    public Task Placeholder_OfEachContextThatIsReplaced_HasTheOutboxInTheFile() =>
        AssertRowsAreInTheFileAsync(() => new SqliteConnection(InMemoryOnly), ReplaceConnection);

    [Fact]
    public Task Placeholder_ThatGetsAnotherConnectionString_HasTheOutboxInTheFile() =>
        AssertRowsAreInTheFileAsync(() => new SqliteConnection(InMemoryOnly), db => db.Database.SetConnectionString(Database.ConnectionString));

    private void ReplaceConnection(DbContext db) => db.Database.SetDbConnection(Database.CreateConnection(), contextOwnsConnection: true);

    private async Task AssertRowsAreInTheFileAsync(Func<SqliteConnection> placeholder, Action<DbContext> redirect)
    {
        var app = await StartAsync(more: events => events.Services
            .AddSingleton(redirect)
            .AddDbContext<ShopDb>(options => options.UseSqlite(placeholder()))
            .AddScoped<ShopDb, RedirectedDb>());

        await app.CommitAsync(Pay(1), new Overdue("late", 2, DateTimeOffset.UtcNow.AddDays(1)));
        await app.UntilAsync(pending: 1);

        Assert.Equal(1, await CountAsync("phased_outbox"));
        Assert.Equal(1, await CountAsync("Bookings"));
    }

    private sealed class RedirectedDb : ShopDb
    {
        public RedirectedDb(DbContextOptions<ShopDb> options, Action<DbContext> redirect)
            : base(options) => redirect(this);
    }
}
