using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Phased.Extensibility;
using StackExchange.Profiling.Data;

namespace Phased.Oracle.Tests;

/// <summary>A running application in one setup.</summary>
public sealed class App : IAsyncDisposable
{
    private readonly LogCollector _logs = new();
    private readonly Action<IServiceCollection>? _more;
    private readonly Action<OutboxOptions>? _outbox;
    private readonly IHost _host;
    private readonly ActivityListener? _telemetry;

    private App(TestDatabase database, Setup setup, Action<IServiceCollection>? more, Action<OutboxOptions>? outbox)
    {
        (_more, _outbox) = (more, outbox);
        Database = database;
        Setup = setup;
        Relay = setup.Failing == Failing.Network && database.Store != Store.Sqlite ? new Relay(database) : null;
        Faults = Relay is null ? new ThrownFaults() : new NetworkFaults(Relay);
        _host = Build(runWorker: !DeliversLater);
        _telemetry = setup.Listening == Listening.Telemetry ? Listen() : null;
    }

    public TestDatabase Database { get; }

    public Setup Setup { get; }

    public Script Script { get; } = new();

    public IFaults Faults { get; }

    /// <summary>If there is one, all its connections go through it.</summary>
    public Relay? Relay { get; }

    /// <summary>How many commits the database has been able to tell the outcome of, after their reply was lost.</summary>
    public int CommitChecks => _logs.Problems.Count(entry => entry.EventId.Id == 62);

    public IServiceProvider Services => _host.Services;

    /// <summary>SQLite has one writer, so a worker beside the programs would have them wait for most of the run.</summary>
    private bool DeliversLater => Database.Store == Store.Sqlite;

    public static async Task<App> StartAsync(
        TestDatabase database, Setup setup, Action<IServiceCollection>? more = null, Action<OutboxOptions>? outbox = null)
    {
        var app = new App(database, setup, more, outbox);
        await app._host.StartAsync();

        // So that the worker has seen the server, and the first programs take the same paths as later ones.
        await app.IdleAsync();
        return app;
    }

    /// <summary>A connection for plain ADO.NET, not yet open.</summary>
    public DbConnection CreateConnection()
    {
        var connection = Database.CreateConnection();
        connection.ConnectionString = Relay?.ConnectionString ?? Database.ConnectionString;
        return Setup.WrapsConnections ? Wrapping.Wrap(connection) : connection;
    }

    /// <summary>Finishes when the worker has nothing to do.</summary>
    public Task IdleAsync() => Services.GetRequiredService<IDurableSink>().WaitUntilIdleAsync(CancellationToken.None).WithDeadline();

    /// <summary>Returns once the outbox is empty.</summary>
    public async Task DeliverAsync()
    {
        using var worker = DeliversLater ? Build(runWorker: true) : null;
        await (worker?.StartAsync() ?? Task.CompletedTask);
        var outbox = Services.GetRequiredService<IOutbox>();
        await Deadline.UntilAsync(async () => (await outbox.GetStatusAsync()).Pending == 0);
        await (worker?.StopAsync() ?? Task.CompletedTask);
    }

    public async ValueTask DisposeAsync()
    {
        await _host.StopAsync();
        _host.Dispose();
        _telemetry?.Dispose();
        Relay?.Dispose();
    }

    private static ActivityListener Listen()
    {
        var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == "Phased",
            Sample = (ref _) => ActivitySamplingResult.AllDataAndRecorded,
        };
        ActivitySource.AddActivityListener(listener);
        return listener;
    }

    private IHost Build(bool runWorker)
    {
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        builder.Logging.AddProvider(_logs).SetMinimumLevel(LogLevel.Warning).AddFilter("Microsoft", LogLevel.None);
        var services = builder.Services.AddSingleton(Script);
        if (Setup.AddsContextFirst)
        {
            AddContext(services);
        }

        var events = services.AddEvents().AddPersistence<ShopDb>(options =>
        {
            options.Outbox.RunWorker = runWorker;
            _outbox?.Invoke(options.Outbox);
        });
        if (!Setup.AddsContextFirst)
        {
            AddContext(services);
        }

        if (Setup.Listening == Listening.Recorder)
        {
            events.AddRecorder();
        }

        _more?.Invoke(services);
        return builder.Build();
    }

    private IServiceCollection AddContext(IServiceCollection services) => Setup.Form switch
    {
        Form.Scoped => services.AddDbContext<ShopDb>(Configure),
        Form.Pooled => services.AddDbContextPool<ShopDb>(Configure),
        Form.Factory => services.AddDbContextFactory<ShopDb>(Configure),
        _ => services.AddPooledDbContextFactory<ShopDb>(Configure),
    };

    private void Configure(DbContextOptionsBuilder options)
    {
        Database.Configure(options.AddInterceptors(Faults is IInterceptor interceptor ? [interceptor] : []));
        if (Setup.Retries)
        {
            Database.UseStrategy(options, dependencies => new RetryingStrategy(dependencies));
        }

        if (Relay is not null && Database.Store == Store.Postgres)
        {
            options.UseNpgsql(Relay.ConnectionString);
        }
        else if (Relay is not null)
        {
            options.UseMySql(Relay.ConnectionString, Database.Store.MySqlVersion());
        }

        if (Setup.WrapsConnections)
        {
            options.AddInterceptors(new Wrapping());
        }
    }

    private sealed class Wrapping : DbConnectionInterceptor
    {
        public static ProfiledDbConnection Wrap(DbConnection connection) => new(connection, profiler: null);

        public override DbConnection ConnectionCreated(ConnectionCreatedEventData eventData, DbConnection result) => Wrap(result);
    }
}
