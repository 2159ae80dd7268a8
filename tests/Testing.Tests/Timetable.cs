using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased.Outbox;
using Phased.Tests.Support;

namespace Phased.Testing.Tests;

/// <summary>A started application with scheduled events, and a database for each tenant.</summary>
public sealed class Timetable(IHost host, List<TestDatabase> databases) : IAsyncDisposable
{
    public const int Attempts = 20;

    public IServiceProvider Services => host.Services;

    public IReadOnlyCollection<string> Heard => Services.GetRequiredService<ConcurrentQueue<string>>();

    public static async Task<Timetable> StartAsync(Store store = Store.Sqlite, int tenants = 1, TimeProvider? clock = null, TimeSpan? retryDelay = null)
    {
        var databases = new List<TestDatabase>();
        while (databases.Count < tenants)
        {
            databases.Add(await TestDatabase.CreateAsync(store));
        }

        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        var services = builder.Services.AddSingleton<ConcurrentQueue<string>>(_ => new()).AddSingleton(clock ?? TimeProvider.System);
        services.AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());
        if (tenants > 1)
        {
            services.AddSingleton<IOutboxTenants>(new Tenants(tenants));
        }

        services.AddEvents(o => o.DefaultPolicy.OnFailure = _ => retryDelay is { } delay ? RetryDecision.After(delay) : RetryDecision.Never)
            .AddOutbox(DialectOf(store), scope => databases[scope.GetRequiredService<Tenant>().Number].CreateConnection(), o => o.CreateTables = true)
            .AddRecorder();
        var host = builder.Build();
        await host.StartAsync();
        return new Timetable(host, databases);
    }

    public DateTimeOffset In(TimeSpan span) => Services.GetRequiredService<TimeProvider>().GetUtcNow() + span;

    public async Task FireAsync(object payload, int tenant = 0)
    {
        await using var scope = Services.CreateAsyncScope();
        scope.ServiceProvider.GetRequiredService<Tenant>().Number = tenant;
        await scope.ServiceProvider.GetRequiredService<IEvent<object>>().FireAsync(payload);
    }

    public Task AdvanceAsync(TimeSpan span) => Services.GetRequiredService<EventRecorder>().AdvanceAsync(span).WithDeadline();

    public async Task ExecuteAsync(string sql)
    {
        await using var connection = databases[0].CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        await command.ExecuteNonQueryAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
        foreach (var database in databases)
        {
            await database.DisposeAsync();
        }
    }

    private static SqlDialect DialectOf(Store store) => store switch
    {
        Store.Sqlite => SqlDialect.Sqlite,
        Store.Postgres => SqlDialect.PostgreSql,
        Store.SqlServer => SqlDialect.SqlServer,
        _ => SqlDialect.MySql,
    };

    public sealed record Alarm(string ScheduleKey, DateTimeOffset DueAt, bool StartsEcho = false) : ICancellableEvent;

    /// <summary>Its observer cancels an alarm, or sets one.</summary>
    public sealed record Bell(string Name, DateTimeOffset DueAt, string? Cancels = null, string? Sets = null, TimeSpan After = default) : IScheduledEvent;

    public sealed record Tick(DateTimeOffset DueAt, TimeSpan Period) : IScheduledEvent;

    public sealed record Flaky(DateTimeOffset DueAt, int Failures) : IScheduledEvent;

    public sealed record Echo;

    public sealed class Observers(ConcurrentQueue<string> heard, TimeProvider clock, IEvent<object> events, IEvent<Alarm> alarms)
    {
        public ValueTask OnAlarm([ObservesAsync(Durable = true)] Alarm e)
        {
            heard.Enqueue(e.ScheduleKey);
            return e.StartsEcho ? events.FireAsync(new Echo()) : default;
        }

        public async Task OnBell([ObservesAsync(Durable = true)] Bell e)
        {
            if (e.Cancels is not null)
            {
                await alarms.CancelAsync(e.Cancels);
            }

            if (e.Sets is not null)
            {
                await alarms.FireAsync(new Alarm(e.Sets, clock.GetUtcNow() + e.After));
            }

            heard.Enqueue(e.Name);
        }

        public ValueTask OnTick([ObservesAsync(Durable = true)] Tick e)
        {
            heard.Enqueue("tick");
            return events.FireAsync(e with { DueAt = clock.GetUtcNow() + e.Period });
        }

        public Task OnFlaky([ObservesAsync(Durable = true, MaxAttempts = Attempts)] Flaky e, EventMetadata metadata)
        {
            heard.Enqueue($"attempt {metadata.Attempt}");
            return metadata.Attempt <= e.Failures ? Task.FromException(new IOException()) : Task.CompletedTask;
        }

        public ValueTask OnEcho([ObservesAsync(Durable = true)] Echo e) => events.FireAsync(e);
    }

    private sealed class Tenant : IContextCarrier
    {
        public int Number { get; set; }

        public void Capture(IDictionary<string, string> values) => values["tenant"] = $"{Number}";

        public void Restore(IReadOnlyDictionary<string, string> values) => Number = int.Parse(values.GetValueOrDefault("tenant", "0"), provider: null);
    }

    private sealed class Tenants(int count) : IOutboxTenants
    {
        public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
            AsyncEnumerable.Range(0, count).Select(number => new Dictionary<string, string> { ["tenant"] = $"{number}" });
    }
}
