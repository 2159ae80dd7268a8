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
    private readonly TestDatabase _database;
    private readonly string _broker;
    private readonly Action<IServiceCollection>? _configure;

    public ShopApp(TestDatabase database, Action<IServiceCollection>? configure = null, string broker = "")
    {
        (_database, _configure, _broker) = (database, configure, broker);
        UseKestrel(port: 0);
        Client = CreateClient();
    }

    public HttpClient Client { get; }

    public LogCollector Logs { get; } = new();

    public EventRecorder Recorder => Services.GetRequiredService<EventRecorder>();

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

    protected override void ConfigureWebHost(IWebHostBuilder builder) => builder
        .UseSetting("ConnectionStrings:Sqlite", _database.Store == Store.Sqlite ? _database.ConnectionString : "")
        .UseSetting("ConnectionStrings:Postgres", _database.Store == Store.Postgres ? _database.ConnectionString : "")
        .UseSetting("ConnectionStrings:RabbitMq", _broker)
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
