using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.Hosting;
using StackExchange.Profiling.Data;

namespace Phased.Oracle.Tests;

/// <summary>A running application in one setup.</summary>
public sealed class App : IAsyncDisposable
{
    private readonly IHost _host;
    private readonly ActivityListener? _telemetry;

    private App(TestDatabase database, Setup setup)
    {
        Database = database;
        Setup = setup;
        _host = Build(runWorker: !DeliversLater);
        _telemetry = setup.Listening == Listening.Telemetry ? Listen() : null;
    }

    public TestDatabase Database { get; }

    public Setup Setup { get; }

    public Script Script { get; } = new();

    public Faults Faults { get; } = new();

    public IServiceProvider Services => _host.Services;

    /// <summary>SQLite has one writer, so a worker beside the programs would have them wait for most of the run.</summary>
    private bool DeliversLater => Database.Store == Store.Sqlite;

    public static async Task<App> StartAsync(TestDatabase database, Setup setup)
    {
        var app = new App(database, setup);
        await app._host.StartAsync();
        return app;
    }

    /// <summary>A connection for plain ADO.NET, not yet open.</summary>
    public DbConnection CreateConnection() => Setup.WrapsConnections ? Wrapping.Wrap(Database.CreateConnection()) : Database.CreateConnection();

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
        var services = builder.Services.AddSingleton(Script);
        if (Setup.AddsContextFirst)
        {
            AddContext(services);
        }

        var events = services.AddEvents().AddPersistence<ShopDb>(options => options.Outbox.RunWorker = runWorker);
        if (!Setup.AddsContextFirst)
        {
            AddContext(services);
        }

        if (Setup.Listening == Listening.Recorder)
        {
            events.AddRecorder();
        }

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
        Database.Configure(options.AddInterceptors(Faults));
        if (Setup.Retries)
        {
            Database.UseStrategy(options, dependencies => new RetryingStrategy(dependencies));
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
