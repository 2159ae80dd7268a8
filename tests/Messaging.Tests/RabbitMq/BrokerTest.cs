namespace Phased.Tests.Services.RabbitMq;

/// <summary>Gives each test an exchange of its own on a real broker, and removes what the test made.</summary>
public abstract class BrokerTest : ServiceTest
{
    private readonly HashSet<string> _services = ["warehouse"];

    protected string Exchange { get; } = $"test-{Guid.NewGuid():N}";

    protected string Queue => $"{Exchange}.warehouse";

    protected string DeadQueue => $"{Queue}.dead";

    /// <summary>A second exchange, which is not declared.</summary>
    protected string Other => $"{Exchange}-other";

    protected Uri Uri { get; private set; } = null!;

    protected PlainClient Plain { get; private set; } = null!;

    public override async ValueTask InitializeAsync()
    {
        Uri = new Uri(await FindBrokerAsync());
        Plain = await PlainClient.ConnectAsync(Uri, Exchange);
    }

    protected override async Task CleanUpAsync()
    {
        if (Plain is { Channel.IsOpen: true })
        {
            foreach (var queue in _services.SelectMany(service => new[] { $"{Exchange}.{service}", $"{Exchange}.{service}.dead" }))
            {
                await Plain.Channel.QueueDeleteAsync(queue, ifUnused: false, ifEmpty: false);
            }

            await Plain.Channel.ExchangeDeleteAsync(Exchange);
            await Plain.Channel.ExchangeDeleteAsync(Other);
            await Plain.DisposeAsync();
        }
    }

    protected virtual Task<string> FindBrokerAsync() => Task.FromResult(Servers.Require(Server.RabbitMq));

    protected Service Build(string name, Action<RabbitMqOptions> options, Action<EventsBuilder>? more = null)
    {
        _services.Add(name);
        void Configure(RabbitMqOptions o)
        {
            (o.Uri, o.Exchange, o.Service, o.FirstRetryDelay) = (Uri, Exchange, name, TimeSpan.FromMilliseconds(1));
            options(o);
        }

        return Own(new Service(events =>
        {
            events.AddRabbitMq(Configure);
            more?.Invoke(events);
        }));
    }

    protected Task<Service> StartShopAsync(Action<RabbitMqOptions>? options = null, Action<EventsBuilder>? more = null) =>
        Build("shop", options ?? (o => o.Publish<OrderPlaced>()), more).StartAsync();

    protected Task<Service> StartWarehouseAsync(Action<RabbitMqOptions>? options = null, Action<EventsBuilder>? more = null) =>
        Build("warehouse", options ?? (o => o.Subscribe<OrderPlaced>()), more).StartAsync();
}
