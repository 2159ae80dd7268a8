using System.Data.Common;
using System.Globalization;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.Outbox.Tests;

/// <summary>Gives a test a database of its own, and instances of the application on it.</summary>
public abstract class OutboxTest(Store store, Access access = Access.EfCore, Journal journal = Journal.Off) : IAsyncLifetime
{
    private readonly List<IHost> _hosts = [];
    private readonly List<TestDatabase> _databases = [];

    /// <summary>If set, the test's databases are in memory.</summary>
    public MemoryKind? InMemory { get; set; }

    protected Store Store => store;

    protected Access Access => access;

    /// <summary>Whether the instances that are built next keep one.</summary>
    protected Journal Journal { get; set; } = journal;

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

    private bool KeepsRowsInMemory => InMemory is MemoryKind.EfProvider or MemoryKind.OneConnection;

    public async ValueTask InitializeAsync()
    {
        Database = await NewDatabaseAsync<ShopDb>();
        if (Journal == Journal.On && !KeepsRowsInMemory)
        {
            await SqlAsync(Dialect.CreateJournalScript());
        }
    }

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

    protected static Action<EventsBuilder> With(Action<EventOptions> options) => events => events.Services.Configure(options);

    /// <summary>Adds the carrier of <see cref="Tenant"/>.</summary>
    protected static IServiceCollection CarryTenant(EventsBuilder events) =>
        events.Services.AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());

    protected static async Task CreateTablesAsync<TContext>(TestDatabase database)
        where TContext : DbContext
    {
        var options = new DbContextOptionsBuilder<TContext>().AmongMany();
        database.Configure(options);
        await using var context = (TContext)Activator.CreateInstance(typeof(TContext), options.Options)!;
        await context.Database.EnsureCreatedAsync();
    }

    /// <summary>An event whose transactional observer stores a booking.</summary>
    protected object Pay(int number) => access == Access.Dapper ? new Charged(number) : new Paid(number);

    protected object PayInTurn(string key, int number) => access == Access.Dapper ? new ChargedInTurn(key, number) : new PaidInTurn(key, number);

    protected async Task<TestDatabase> NewEmptyDatabaseAsync()
    {
        var database = InMemory is { } kind ? new MemoryTestDatabase(kind) : await TestDatabase.CreateAsync(store);
        _databases.Add(database);
        if (InMemory == MemoryKind.OneConnection)
        {
            // Its first host decides where the rows are kept, and many tests begin with one that has no worker.
            await (await StartAsync(more: events => events.Services.AddDbContext<ShopDb>(database.Configure))).Host.StopAsync();
        }

        return database;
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
        var (logs, keepsJournal) = (new LogCollector(), Journal == Journal.On);
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.ConfigureContainer(new DefaultServiceProviderFactory(new ServiceProviderOptions { ValidateScopes = true }));
        builder.Logging.AddProvider(logs).AddFilter("Microsoft", LogLevel.Warning);
        var services = builder.Services.AmongMany().AddSingleton(Script).AddSingleton(new Books(store));
        var events = services.AddEvents(o => o.ObserverFilter = observer => Runs(observer, services));
        void Configure(OutboxOptions outbox)
        {
            (outbox.PollInterval, outbox.FirstRetryDelay) = (TimeSpan.FromHours(1), TimeSpan.FromMilliseconds(10));
            outbox.Journal = keepsJournal;
            options?.Invoke(outbox);
        }

        if (access == Access.Dapper)
        {
            services.AddSingleton<IOutbox, AdminOutbox>().AddTransient(_ => Database.CreateConnection());
            events.AddOutbox(Dialect, scope => scope.GetRequiredService<DbConnection>(), Configure);
        }
        else
        {
            events.AddPersistence<ShopDb>(o => Configure(o.Outbox));
        }

        more?.Invoke(events);
        if (access == Access.EfCore && !services.Any(service => service.ServiceType == typeof(DbContextOptions<ShopDb>)))
        {
            services.AddDbContext<ShopDb>(Database.Configure);
        }

        if (access == Access.EfCore && keepsJournal)
        {
            services.AddScoped<ShopDb, JournalDb>();
        }

        _hosts.Add(builder.Build());
        return new App(_hosts[^1], logs, store, access) { SendsNoSql = KeepsRowsInMemory };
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

    protected async Task<long> CountAsync(string from, TestDatabase? database = null)
    {
        if (KeepsRowsInMemory && from == "phased_outbox")
        {
            var status = await _hosts[^1].Services.GetRequiredService<IOutbox>().GetStatusAsync();
            return status.Pending + status.Dead;
        }

        return Convert.ToInt64(await SqlAsync($"select count(*) from {from}", database), CultureInfo.InvariantCulture);
    }

    /// <summary>A transactional observer runs only where its context is registered, or, if it names none, where there is no choice.</summary>
    protected static bool Runs(ObserverInfo observer, IServiceCollection services)
    {
        var contexts = services.Select(service => service.ServiceType).Where(type => type.IsSubclassOf(typeof(DbContext))).Distinct().ToList();
        return observer.MethodName switch
        {
            nameof(Observers.Post) => contexts.Contains(typeof(LedgerDb)),
            nameof(Observers.Book) or nameof(Observers.Note) => contexts.Contains(typeof(ShopDb)),
            nameof(Observers.Charge) or nameof(Observers.Sum) => contexts.Count <= 1,
            _ => true,
        };
    }
}
