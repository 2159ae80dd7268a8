namespace Phased.Tests.Services;

/// <summary>What the contracts share. Each runs on every broker, with a shop that publishes and a warehouse that subscribes.</summary>
public abstract class TransportTest<TBroker> : ServiceTest
    where TBroker : TestBroker, new()
{
    private readonly HashSet<string> _services = ["warehouse"];

    protected TBroker Broker { get; } = new();

    public override async ValueTask InitializeAsync() => await Broker.ConnectAsync();

    protected override Task CleanUpAsync() => Broker.CleanUpAsync(_services);

    protected Service Build(string name, Action<MessagingOptions> options, Action<EventsBuilder>? more = null)
    {
        _services.Add(name);
        void Configure(MessagingOptions o)
        {
            (o.Service, o.FirstRetryDelay) = (name, TimeSpan.FromMilliseconds(1));
            options(o);
        }

        return Own(new Service(events =>
        {
            Broker.AddTo(events, Configure);
            more?.Invoke(events);
        }));
    }

    protected Task<Service> StartShopAsync(Action<MessagingOptions>? options = null, Action<EventsBuilder>? more = null) =>
        Build("shop", options ?? (o => o.Publish<OrderPlaced>()), more).StartAsync();

    protected Task<Service> StartWarehouseAsync(Action<MessagingOptions>? options = null, Action<EventsBuilder>? more = null) =>
        Build("warehouse", options ?? (o => o.Subscribe<OrderPlaced>()), more).StartAsync();

    /// <summary>A service whose orders go on the wire as their notes are.</summary>
    protected Task<Service> StartStrangerAsync() =>
        Build("stranger", o => o.Publish<OrderPlaced>(p => p.Format = new NoteAsBody())).StartAsync();

    protected async Task<TestDatabase> CreateDatabaseAsync(Store store = Store.Sqlite) => Own(await TestDatabase.CreateAsync(store));

    protected static OrderPlaced CloudEvent(int number) => new(number, $$$"""
        {"specversion":"1.0","id":"order-{{{number}}}","source":"/stranger","type":"order.placed","data":{"number":{{{number}}}}}
        """);

    private sealed class NoteAsBody : MessageFormat
    {
        public override string Name => "note";

        public override TransportMessage Write(EventMessage message, FormatSettings settings) =>
            new(System.Text.Encoding.UTF8.GetBytes(System.Text.Json.JsonElement.Parse(message.Data.Span).GetProperty("note").GetString()!));

        public override EventMessage Read(TransportMessage message, FormatSettings settings) => throw new NotSupportedException();
    }
}
