using System.Transactions;
using Dapper;
using Microsoft.Extensions.Logging;

namespace Phased.Persistence.Tests;

/// <summary>An application on a real database, with observers in every phase.</summary>
public sealed class App : IAsyncDisposable
{
    private static int _lastId;

    private readonly List<Unit> _units = [];

    private App(TestDatabase database) => Database = database;

    public TestDatabase Database { get; }

    public ServiceProvider Services { get; private set; } = null!;

    public Heard Heard { get; } = new();

    public LogCollector Logs { get; } = new();

    /// <summary>The warnings and errors, but for those that forcing the fallbacks on brings.</summary>
    public IReadOnlyList<LogEntry> Problems => [.. Logs.Problems.Where(entry => !Fallbacks.AreForced || entry.EventId.Id != Fallbacks.Warning)];

    public static TheoryData<Store, bool> Manners { get; } = new(
        from store in TestDatabase.LocalStores from async in new[] { false, true } select (store, async));

    public static TheoryData<Store> Stores { get; } = new(Store.Sqlite, Store.Postgres);

    public static int NewId() => Interlocked.Increment(ref _lastId);

    public static TransactionScope Scope(TransactionScopeOption option = TransactionScopeOption.Required) =>
        new(option, new TransactionOptions { IsolationLevel = IsolationLevel.ReadCommitted }, TransactionScopeAsyncFlowOption.Enabled);

    /// <param name="store">The kind of database.</param>
    /// <param name="options">Adds to the context's options.</param>
    /// <param name="events">Changes the bus's options.</param>
    public static Task<App> StartAsync(Store store, Action<DbContextOptionsBuilder, TestDatabase>? options = null, Action<EventOptions>? events = null) =>
        StartWithAsync(store, (services, database) =>
        {
            services.AddDbContext<ShopDb>(builder =>
            {
                database.Configure(builder);
                options?.Invoke(builder, database);
            });
            services.AddEvents(events).AddPersistence<ShopDb>();
        });

    public static async Task<App> StartWithAsync(Store store, Action<IServiceCollection, TestDatabase> register)
    {
        var app = new App(store == Store.Sqlite ? await CreateDatabaseAsync(store) : await SharedDatabases.GetAsync(store));
        var services = new ServiceCollection().AddSingleton(app.Heard);
        services.AddLogging(logging => logging.AddProvider(app.Logs).AddFilter("Microsoft", LogLevel.None));
        register(services, app.Database);
        app.Services = services.BuildServiceProvider(new ServiceProviderOptions { ValidateScopes = true, ValidateOnBuild = true });
        return app;
    }

    /// <summary>Besides the model's tables it has one whose foreign key is checked only at the commit, except on MySQL and MariaDB.</summary>
    public static async Task<TestDatabase> CreateDatabaseAsync(Store store)
    {
        var database = await TestDatabase.CreateAsync(store);
        var options = new DbContextOptionsBuilder<ShopDb>();
        database.Configure(options);
        await using var db = new ShopDb(options.Options);
        await db.Database.EnsureCreatedAsync();
        if (!store.IsMySqlFamily())
        {
            await db.Database.ExecuteSqlRawAsync("create table links (row_id integer references items (id) deferrable initially deferred)");
        }

        return database;
    }

    /// <summary>A new scope. The application disposes it at the latest.</summary>
    public Unit Open(bool async = true)
    {
        _units.Add(new Unit(Services.CreateAsyncScope(), async));
        return _units[^1];
    }

    /// <summary>Looks on another connection, outside any transaction.</summary>
    public bool Has(int id) => Count("select count(*) from items where id = @id", id) == 1;

    public bool HasOrder(int number) => Count("select count(*) from orders where number = @id", number) == 1;

    public string? StatusOf(Order order) => Read<string>("select status from orders where number = @id", order.Number);

    public long Count(string sql, int id) => Read<long>(sql, id);

    public T? Read<T>(string sql, int id)
    {
        using var outside = Scope(TransactionScopeOption.Suppress);
        using var connection = Database.CreateConnection();
        return connection.ExecuteScalar<T>(sql, new { id });
    }

    /// <summary>Stores a row, so that saving another with its id fails.</summary>
    public async Task<int> TakenIdAsync()
    {
        var id = NewId();
        await using var connection = Database.CreateConnection();
        await connection.ExecuteAsync("insert into items values (@id, 0); insert into orders (number, status, version) values (@id, 'new', 0)", new { id });
        return id;
    }

    public void AssertStored(int id)
    {
        Assert.Equal(Outcomes.Success, Heard.OutcomeOf(id));
        Assert.True(Has(id), $"Row {id} was announced as stored, but is missing.");
    }

    public void AssertLost(int id)
    {
        Assert.Equal(Outcomes.Failure, Heard.OutcomeOf(id));
        Assert.False(Has(id), $"Row {id} was announced as lost, but is stored.");
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var unit in _units)
        {
            await unit.DisposeAsync();
        }

        await Services.DisposeAsync();
        if (Database.Store == Store.Sqlite)
        {
            await Database.DisposeAsync();
        }
    }
}
