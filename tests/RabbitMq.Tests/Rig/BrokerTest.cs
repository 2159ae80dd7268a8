namespace Phased.Tests.RabbitMq;

/// <summary>Gives each test an exchange of its own on a real broker, and removes what the test made.</summary>
public abstract class BrokerTest : IAsyncLifetime
{
    private readonly Stack<IAsyncDisposable> _owned = new();
    private readonly HashSet<string> _services = ["warehouse"];

    protected string Exchange { get; } = $"test-{Guid.NewGuid():N}";

    protected string Queue => $"{Exchange}.warehouse";

    protected string DeadQueue => $"{Queue}.dead";

    protected Uri Uri { get; private set; } = null!;

    protected PlainClient Plain { get; private set; } = null!;

    public async ValueTask InitializeAsync()
    {
        Uri = new Uri(await FindBrokerAsync());
        Plain = await PlainClient.ConnectAsync(Uri, Exchange);
    }

    public async ValueTask DisposeAsync()
    {
        while (_owned.TryPop(out var owned))
        {
            await owned.DisposeAsync();
        }

        if (Plain is { Channel.IsOpen: true })
        {
            foreach (var queue in _services.SelectMany(service => new[] { $"{Exchange}.{service}", $"{Exchange}.{service}.dead" }))
            {
                await Plain.Channel.QueueDeleteAsync(queue, ifUnused: false, ifEmpty: false);
            }

            await Plain.Channel.ExchangeDeleteAsync(Exchange);
            await Plain.DisposeAsync();
        }

        GC.SuppressFinalize(this);
    }

    protected static IEnumerable<object> Orders(int count, int from = 0) => Enumerable.Range(from, count).Select(number => new OrderPlaced(number));

    protected static TaskCompletionSource NewGate() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    protected virtual Task<string> FindBrokerAsync() => Task.FromResult(Servers.Require(Server.RabbitMq));

    protected T Own<T>(T resource)
        where T : IAsyncDisposable
    {
        _owned.Push(resource);
        return resource;
    }

    protected Service Build(string name, Action<RabbitMqOptions> options, Action<EventsBuilder>? more = null)
    {
        _services.Add(name);
        void Configure(RabbitMqOptions o)
        {
            (o.Uri, o.Exchange, o.Service, o.FirstRetryDelay) = (Uri, Exchange, name, TimeSpan.FromMilliseconds(1));
            options(o);
        }

        return Own(new Service(Configure, more));
    }

    protected Task<Service> StartShopAsync(Action<RabbitMqOptions>? options = null, Action<EventsBuilder>? more = null) =>
        Build("shop", options ?? (o => o.Publish<OrderPlaced>()), more).StartAsync();

    protected Task<Service> StartWarehouseAsync(Action<RabbitMqOptions>? options = null, Action<EventsBuilder>? more = null) =>
        Build("warehouse", options ?? (o => o.Subscribe<OrderPlaced>()), more).StartAsync();
}
