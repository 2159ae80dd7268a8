using System.Globalization;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.Outbox.Tests;

/// <summary>Gives a test a database of its own, and instances of the application on it.</summary>
public abstract class OutboxTest(Store store) : IAsyncLifetime
{
    private readonly List<IHost> _hosts = [];
    private readonly List<TestDatabase> _databases = [];

    protected Store Store => store;

    protected SqlDialect Dialect => store switch
    {
        Store.Sqlite => SqlDialect.Sqlite,
        Store.Postgres => SqlDialect.PostgreSql,
        Store.SqlServer => SqlDialect.SqlServer,
        _ => SqlDialect.MySql,
    };

    protected TestDatabase Database { get; set; } = null!;

    protected Script Script { get; } = new();

    /// <summary>Holds the calls that wait for it. It opens at the end of the test at the latest.</summary>
    protected TaskCompletionSource Gate { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public async ValueTask InitializeAsync() => Database = await NewDatabaseAsync<ShopDb>();

    public async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        Gate.TrySetResult();
        foreach (var host in _hosts)
        {
            await ((IAsyncDisposable)host).DisposeAsync();
        }

        foreach (var database in _databases)
        {
            await database.DisposeAsync();
        }
    }

    protected static void WriteOnly(OutboxOptions options) => options.RunWorker = false;

    protected static void PollOften(OutboxOptions options) => options.PollInterval = TimeSpan.FromMilliseconds(25);

    protected static async Task CreateTablesAsync<TContext>(TestDatabase database)
        where TContext : DbContext
    {
        var options = new DbContextOptionsBuilder<TContext>();
        database.Configure(options);
        await using var context = (TContext)Activator.CreateInstance(typeof(TContext), options.Options)!;
        await context.Database.EnsureCreatedAsync();
    }

    protected async Task<TestDatabase> NewEmptyDatabaseAsync()
    {
        _databases.Add(await TestDatabase.CreateAsync(store));
        return _databases[^1];
    }

    protected async Task<TestDatabase> NewDatabaseAsync<TContext>()
        where TContext : DbContext
    {
        var database = await NewEmptyDatabaseAsync();
        await CreateTablesAsync<TContext>(database);
        return database;
    }

    /// <summary>Unless a test says otherwise an instance polls only at its start, so all else must work without polling.</summary>
    protected async Task<App> StartAsync(Action<OutboxOptions>? options = null, Action<EventsBuilder>? more = null)
    {
        var app = Build(options, more);
        await app.Host.StartAsync();
        return app;
    }

    protected App Build(Action<OutboxOptions>? options = null, Action<EventsBuilder>? more = null)
    {
        var logs = new LogCollector();
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.ConfigureContainer(new DefaultServiceProviderFactory(new ServiceProviderOptions { ValidateScopes = true }));
        builder.Logging.AddProvider(logs).AddFilter("Microsoft", LogLevel.Warning);
        var services = builder.Services.AddSingleton(Script);
        var events = services
            .AddEvents(o => o.ObserverFilter = observer => observer.MethodName != nameof(Observers.Post) || services.Any(s => s.ServiceType == typeof(LedgerDb)))
            .AddPersistence<ShopDb>(o =>
            {
                (o.Outbox.PollInterval, o.Outbox.FirstRetryDelay) = (TimeSpan.FromHours(1), TimeSpan.FromMilliseconds(10));
                options?.Invoke(o.Outbox);
            });
        more?.Invoke(events);
        if (!services.Any(service => service.ServiceType == typeof(DbContextOptions<ShopDb>)))
        {
            services.AddDbContext<ShopDb>(Database.Configure);
        }

        var host = builder.Build();
        _hosts.Add(host);
        return new App(host, logs);
    }

    /// <summary>Stores events as an instance would that died before it could deliver them.</summary>
    protected async Task StoreAsync(params IEnumerable<object> payloads) => await (await StartAsync(WriteOnly)).CommitAsync(payloads);

    protected async Task<object?> SqlAsync(string sql, TestDatabase? database = null)
    {
        await using var connection = (database ?? Database).CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        return await command.ExecuteScalarAsync();
    }

    protected async Task<long> CountAsync(string from, TestDatabase? database = null) =>
        Convert.ToInt64(await SqlAsync($"select count(*) from {from}", database), CultureInfo.InvariantCulture);
}
