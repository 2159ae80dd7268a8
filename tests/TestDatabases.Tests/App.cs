using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.TestHost;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Phased.Messaging;
using Phased.Testing;

namespace Phased.TestDatabases.Tests;

public enum Kind
{
    EfProvider,
    OneConnection,
    SharedCache,
}

/// <summary>An application whose production code names PostgreSQL and RabbitMQ, and a database in memory for its test.</summary>
public sealed class App : IAsyncDisposable
{
    private readonly string _name = Guid.NewGuid().ToString();
    private readonly Kind _kind;
    private readonly SqliteConnection _connection;
    private WebApplication? _web;

    public App(Kind kind)
    {
        _kind = kind;
        _connection = new(kind == Kind.SharedCache ? $"Data Source={_name};Mode=Memory;Cache=Shared" : "DataSource=:memory:");
        _connection.Open();
    }

    public static TheoryData<Kind> Kinds { get; } = new(Enum.GetValues<Kind>());

    public Script Script { get; } = new();

    public LogCollector Logs { get; } = new();

    public InMemoryBroker Broker { get; init; } = new();

    public Action<IServiceCollection, Action<DbContextOptionsBuilder>> Register { get; init; } = (services, options) => services.AddDbContext<ShopDb>(options);

    public Action<MessagingOptions> Routes { get; init; } = options => options.Publish<OrderPlaced>();

    public string ConnectionString => _connection.ConnectionString;

    public IServiceProvider Services => _web!.Services;

    public EventRecorder Recorder => Services.GetRequiredService<EventRecorder>();

    /// <summary>Another test's context without the hook may belong to any application of this process.</summary>
    public IEnumerable<LogEntry> Problems => Logs.Problems.Where(entry => entry.EventId.Id != 116);

    public static void RemoveOptions(IServiceCollection services) =>
        services.RemoveAll<DbContextOptions<ShopDb>>().RemoveAll<IDbContextOptionsConfiguration<ShopDb>>();

    public void UseDatabase(DbContextOptionsBuilder options) => _ = _kind switch
    {
        Kind.EfProvider => options.UseInMemoryDatabase(_name),
        Kind.OneConnection => options.UseSqlite(_connection),
        _ => options.UseSqlite(ConnectionString),
    };

    /// <summary>Options that are built by hand, without the hook.</summary>
    public DbContextOptionsBuilder<ShopDb> NewOptions()
    {
        var options = new DbContextOptionsBuilder<ShopDb>();
        UseDatabase(options);
        return options;
    }

    /// <param name="swap">What the test does to the services. By default it removes the options, and registers the context again.</param>
    public async Task StartAsync(Action<IServiceCollection>? swap = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { EnvironmentName = "Development" });
        builder.Host.UseDefaultServiceProvider(options => options.ValidateScopes = true);
        builder.WebHost.UseTestServer();
        builder.Logging.AddProvider(Logs).AddFilter("Microsoft", LogLevel.Critical);
        var services = builder.Services.AddRouting().AddSingleton(Script);
        Register(services, options => options.UseNpgsql());
        services.AddEvents().AddPersistence<ShopDb>(options => options.Outbox.FirstRetryDelay = TimeSpan.Zero).AddDashboard().AddRabbitMq(options =>
        {
            (options.Service, options.FirstRetryDelay) = (_name, TimeSpan.Zero);
            Routes(options);
        });
        services.AddHealthChecks().AddEventChecks();
        services.AddDataProtection().UseEphemeralDataProtectionProvider();

        services.AddEvents().AddRecorder().UseInMemoryBroker(Broker);
        (swap ?? Swap)(services);

        await using (var db = new ShopDb(NewOptions().Options))
        {
            await db.Database.EnsureCreatedAsync();
        }

        _web = builder.Build();
        _web.MapPost("/orders/{id}", (int id, ShopDb db) => db.Add(Order.Place(id)).Context.SaveChangesAsync());
        _web.MapGet("/invoices", (ShopDb db) => db.Invoices.CountAsync());
        _web.MapHealthChecks("/health");
        _web.MapEventDashboard("/events");
        await _web.StartAsync();
    }

    public HttpClient CreateClient() => _web!.GetTestClient();

    public Task IdleAsync() => Recorder.WaitUntilIdleAsync().WithDeadline();

    public async Task InScopeAsync(Func<ShopDb, IServiceProvider, Task> work)
    {
        await using var scope = Services.CreateAsyncScope();
        await work(scope.ServiceProvider.GetRequiredService<ShopDb>(), scope.ServiceProvider);
    }

    public Task PlaceAsync(int id) => InScopeAsync((db, _) => db.Add(Order.Place(id)).Context.SaveChangesAsync());

    /// <summary>Reads as a test would, through a context of its own, once the observers are done.</summary>
    public async Task<List<T>> ReadAsync<T>(Func<ShopDb, IQueryable<T>> query)
    {
        await IdleAsync();
        await using var db = new ShopDb(NewOptions().Options);
        return await query(db).ToListAsync();
    }

    public Task<List<int>> InvoicesAsync() => ReadAsync(db => db.Invoices.Select(invoice => invoice.OrderId).Order());

    public async ValueTask DisposeAsync()
    {
        await (_web?.DisposeAsync() ?? ValueTask.CompletedTask);
        await _connection.DisposeAsync();
    }

    private void Swap(IServiceCollection services)
    {
        RemoveOptions(services);
        Register(services, UseDatabase);
    }
}
