using System.Net.Http.Json;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Mvc.Testing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Shop.Tests;

/// <summary>One instance of the shop on a loopback port, as its own Program builds it, with a recorder added.</summary>
public sealed class ShopApp : WebApplicationFactory<ShopDb>
{
    private readonly Store _store;
    private readonly string _connectionString;
    private readonly Broker _broker;
    private readonly Action<IServiceCollection>? _configure;

    public ShopApp(TestDatabase database, Action<IServiceCollection>? configure = null, Broker? broker = null, int port = 0)
        : this(database.Store, database.ConnectionString, configure, broker, port)
    {
    }

    public ShopApp(Store store, string connectionString, Action<IServiceCollection>? configure = null, Broker? broker = null, int port = 0)
    {
        (_store, _connectionString, _configure, _broker) = (store, connectionString, configure, broker ?? new("RabbitMq", ""));
        UseKestrel(port);
        Client = CreateClient();
    }

    public HttpClient Client { get; }

    public LogCollector Logs { get; } = new();

    public EventRecorder Recorder => Services.GetRequiredService<EventRecorder>();

    public static void RetryAtOnce(IServiceCollection services) => services
        .AddEvents(options => options.FirstRetryDelay = TimeSpan.FromMilliseconds(1))
        .AddPersistence<ShopDb>(options => options.Outbox.FirstRetryDelay = TimeSpan.FromMilliseconds(1));

    /// <summary>Returns the order's id, whether it was accepted or refused.</summary>
    public async Task<(Guid Id, HttpResponseMessage Response)> OrderAsync(OrderForm form)
    {
        var response = await Client.PostAsJsonAsync("/orders", form);
        return ((await response.Content.ReadFromJsonAsync<Answer>())!.Id, response);
    }

    public async Task<bool> IsShippedAsync(Guid id) => (await Client.GetFromJsonAsync<Order>($"/orders/{id}"))!.IsShipped;

    public async Task<int> InStockAsync(string name) => (await Client.GetFromJsonAsync<Product[]>("/products"))!.Single(product => product.Name == name).InStock;

    public async Task<string[]> TimelineAsync(Guid id) =>
        [.. (await Client.GetFromJsonAsync<Step[]>($"/orders/{id}/timeline"))!.Select(step => $"{step.Phase}: {step.Text}")];

    public async Task<List<Delivery>> StoryAsync(Guid id) =>
        await Services.GetRequiredService<IDeliveries>().FindAsync(new DeliveryQuery { Subject = id.ToString() }).ToListAsync();

    protected override void ConfigureWebHost(IWebHostBuilder builder) => builder
        .UseSetting("ConnectionStrings:Sqlite", _store == Store.Sqlite ? _connectionString : "")
        .UseSetting("ConnectionStrings:Postgres", _store == Store.Postgres ? _connectionString : "")
        .UseSetting(_broker.Setting, _broker.Address)
        .ConfigureLogging(logging => logging.ClearProviders().AddProvider(Logs))
        .ConfigureServices(services =>
        {
            // Here AddEvents also finds the warehouse's observer, since this project references both services.
            services.AddEvents(options => options.ObserverFilter = observer => observer.DeclaringType.Namespace != nameof(Warehouse)).AddRecorder();
            services.AddDataProtection().UseEphemeralDataProtectionProvider();
            _configure?.Invoke(services);
        });

    private sealed record Answer(Guid Id);
}

/// <summary>A broker's connection string, with the name that the samples know it by.</summary>
public sealed record Broker(string Name, string Address)
{
    public string Setting => $"ConnectionStrings:{Name}";
}
