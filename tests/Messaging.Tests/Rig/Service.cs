using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.Tests.Services;

/// <summary>One instance of a service, in a host of its own.</summary>
public sealed class Service : IAsyncDisposable
{
    private readonly IHost _host;
    private bool _hasStarted;
    private bool _isDisposed;

    public Service(Action<EventsBuilder> configure)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.ConfigureContainer(new DefaultServiceProviderFactory(new() { ValidateScopes = true, ValidateOnBuild = true }));
        builder.Logging.AddProvider(Logs).AddFilter("Microsoft", LogLevel.Warning).AddFilter("Phased", LogLevel.Debug);
        builder.Services.AddSingleton(Ears).AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());
        configure(builder.Services.AddEvents());
        _host = builder.Build();
    }

    public Ears Ears { get; } = new();

    public LogCollector Logs { get; } = new();

    public IServiceProvider Services => _host.Services;

    public MessageBroker Broker => Services.GetRequiredService<MessageBroker>();

    public Task UntilLoggedAsync(int id, int times = 1) =>
        Deadline.UntilAsync(() => Task.FromResult(Logs.Entries.Count(entry => entry.EventId.Id == id) >= times), $"{times} log entries with id {id}");

    public async Task<Service> StartAsync()
    {
        await _host.StartAsync();
        _hasStarted = true;
        return this;
    }

    public Task StopAsync(CancellationToken deadline = default) => _host.StopAsync(deadline);

    public async Task InTransactionAsync(Func<IServiceProvider, Task> work)
    {
        await using var scope = Services.CreateAsyncScope();
        await scope.ServiceProvider.GetRequiredService<ITransactions>().RunAsync((services, _) => work(services));
    }

    /// <summary>Commits the events in one transaction.</summary>
    public Task FireAsync(params IEnumerable<object> events) => InTransactionAsync(async services =>
    {
        foreach (var e in events)
        {
            await services.GetRequiredService<IEvent<object>>().FireAsync(e);
        }
    });

    public async ValueTask DisposeAsync()
    {
        if (!Interlocked.Exchange(ref _isDisposed, true))
        {
            await (_hasStarted ? StopAsync(new CancellationToken(canceled: true)) : Task.CompletedTask);
            await ((IAsyncDisposable)_host).DisposeAsync();
        }
    }
}
