using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Benchmarks.Durable;

/// <summary>To add a contestant, add one file with a class that derives from this. It is found by reflection.</summary>
public abstract class Contestant
{
    public abstract string Name { get; }

    /// <summary>Emptied before each sample.</summary>
    public virtual string[] Tables => [];

    /// <summary>SQL that tells whether any event is not yet recorded as done. Null when nothing is delivered.</summary>
    public virtual string? PendingSql => null;

    /// <summary>All contestants share one new database, so each keeps its own tables in a schema of its own.</summary>
    public abstract Task<IHost> StartAsync(string connectionString);

    /// <summary>One business transaction, in a new scope. The handler must call <see cref="Probe.Handled"/>.</summary>
    public abstract Task PlaceOrderAsync(IServiceProvider scope, Order order);

    protected static IHostBuilder NewHost() =>
        new HostBuilder().ConfigureLogging(l => l.AddConsole().SetMinimumLevel(LogLevel.Warning)
            .AddFilter("Microsoft.EntityFrameworkCore", LogLevel.None)); // EF's errors also arrive as exceptions.

    protected static void Configure(DbContextOptionsBuilder options, string connectionString) =>
        options.UseNpgsql(connectionString).AddInterceptors(Probe.CommitInterceptor);

    protected static void AddDb<T>(IServiceCollection services, string connectionString) where T : ShopDb =>
        services.AddDbContext<T>(o => Configure(o, connectionString), optionsLifetime: ServiceLifetime.Singleton);
}
