using System.Diagnostics;
using System.Threading.Channels;
using MassTransit;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>MassTransit's contract, as an interface.</summary>
public interface IRefundPaid
{
    int Number { get; }

    decimal Total { get; }
}

/// <summary>Beside MassTransit itself. It names exchanges after types, so these tests share them.</summary>
public sealed class MassTransitTests : BrokerTest
{
    private const string Namespace = "Phased.Tests.Services.RabbitMq";

    private readonly List<string> _exchanges = [];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Receive_ANestedTypeWithADecimal_IsObservedWithItsIdTraceAndBaggage(bool theyStartFirst)
    {
        var bus = await StartBusAsync($"{Namespace}:MassTransitTests-TheirInvoice");
        if (theyStartFirst)
        {
            await bus.Publish(new TheirInvoice(0, 0));
        }

        var warehouse = await StartWarehouseAsync(o => o.Subscribe<Invoice>().Format = MessageFormat.MassTransit);
        using var request = new Activity("request").AddBaggage("basket", "Zoë, 7%").Start();
        using var recorder = new TraceRecorder(request.TraceId, "MassTransit");
        var id = Guid.NewGuid();

        await bus.Publish(new TheirInvoice(7, 12.50m), context => context.MessageId = id);

        await warehouse.Ears.UntilCommittedAsync(1);
        var heard = warehouse.Ears.Calls.Single();
        Assert.Equal(new Invoice(7, 12.50m), heard.Event);
        Assert.Equal(id, heard.Metadata.Id);
        Assert.Equal(request.TraceId, heard.Activity?.TraceId);
        Assert.Equal("Zoë, 7%", heard.Activity?.GetBaggageItem("basket"));
        Assert.Empty(warehouse.Logs.Problems);
    }

    [Fact]
    public async Task Receive_AnInterfaceOrAClassThatHasIt_IsObserved()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<Refund>().Format = MessageFormat.MassTransit);
        var bus = await StartBusAsync($"{Namespace}:IRefundPaid", $"{Namespace}:MassTransitTests-TheirRefund");

        await bus.Publish<IRefundPaid>(new { Number = 1, Total = 0.1m });
        await bus.Publish(new TheirRefund(2, 0.2m));

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal([new Refund(1, 0.1m), new Refund(2, 0.2m)], warehouse.Ears.Committed.Cast<Refund>().OrderBy(refund => refund.Number));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Publish_AsANestedTypeAndAnInterface_IsConsumedWithItsIdTraceAndBaggage(bool theyStartFirst)
    {
        var shop = Build("shop", o =>
        {
            o.Publish<Invoice>(p => p.Format = MessageFormat.MassTransit);
            o.Publish<Refund>(p => p.Format = MessageFormat.MassTransit);
        });
        var (invoices, refunds) = (new Inbox<TheirInvoice>(), new Inbox<IRefundPaid>());
        await (theyStartFirst ? Task.CompletedTask : shop.StartAsync());
        _exchanges.AddRange($"{Namespace}:MassTransitTests-TheirInvoice", $"{Namespace}:IRefundPaid");
        await StartBusAsync(bus => Listen(bus, endpoint =>
        {
            endpoint.Handler<TheirInvoice>(invoices.AddAsync);
            endpoint.Handler<IRefundPaid>(refunds.AddAsync);
        }));
        await (theyStartFirst ? shop.StartAsync() : Task.CompletedTask);
        using var request = new Activity("request").AddBaggage("basket", "Zoë, 7%").Start();
        using var recorder = new TraceRecorder(request.TraceId, "MassTransit");

        await shop.FireAsync(new Invoice(7, 12.50m), new Refund(8, 0.1m));

        var ((invoice, trace), (refund, _)) = (await invoices.TakeAsync(), await refunds.TakeAsync());
        Assert.Equal(new TheirInvoice(7, 12.50m), invoice.Message);
        Assert.Equal(shop.Ears.Calls.First().Metadata.Id, invoice.MessageId);
        Assert.Equal(8, refund.Message.Number);
        Assert.Equal(0.1m, refund.Message.Total);
        Assert.Equal(request.TraceId, trace);
        Assert.Equal([new("basket", "Zoë, 7%")], invoice.Headers.Get<IEnumerable<KeyValuePair<string, string>>>("MT-Activity-Correlation-Context"));
        Assert.Empty(shop.Logs.Problems);
    }

    [Fact]
    public async Task Cross_AnExchangeThatTheyHaveRenamed_WorksBothWays()
    {
        void Renamed(RouteOptions route) => (route.Exchange, route.Format) = (Other, MessageFormat.MassTransit);
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<Invoice>(Renamed));
        var invoices = new Inbox<TheirInvoice>();
        var bus = await StartBusAsync(bus =>
        {
            bus.Message<TheirInvoice>(message => message.SetEntityName(Other));
            Listen(bus, endpoint => endpoint.Handler<TheirInvoice>(invoices.AddAsync));
        });

        await (await StartShopAsync(o => o.Publish<Invoice>(Renamed))).FireAsync(new Invoice(1, 1));
        Assert.Equal(new TheirInvoice(1, 1), (await invoices.TakeAsync()).Context.Message);
        await bus.Publish(new TheirInvoice(2, 2));

        await warehouse.Ears.UntilAsync(ears => ears.Committed.Contains(new Invoice(2, 2)));
    }

    protected override async Task CleanUpAsync()
    {
        foreach (var exchange in _exchanges)
        {
            await Plain.Channel.ExchangeDeleteAsync(exchange, ifUnused: false, noWait: false);
        }

        await base.CleanUpAsync();
    }

    private void Listen(IRabbitMqBusFactoryConfigurator bus, Action<IRabbitMqReceiveEndpointConfigurator> handle) =>
        bus.ReceiveEndpoint($"{Exchange}.theirs", endpoint =>
        {
            _exchanges.Add($"{Exchange}.theirs");
            endpoint.Exclusive = true;
            handle(endpoint);
        });

    private Task<IBus> StartBusAsync(params string[] exchanges)
    {
        _exchanges.AddRange(exchanges);
        return StartBusAsync(_ => { });
    }

    private async Task<IBus> StartBusAsync(Action<IRabbitMqBusFactoryConfigurator> configure)
    {
        var bus = Bus.Factory.CreateUsingRabbitMq(rabbit =>
        {
            rabbit.Host(Uri);
            configure(rabbit);
        });
        await bus.StartAsync().WithDeadline();
        Own(new Stopper(bus));
        return bus;
    }

    public sealed record TheirInvoice(int Number, decimal Total);

    public sealed record TheirRefund(int Number, decimal Total) : IRefundPaid;

    [EventName($"{Namespace}:MassTransitTests+TheirInvoice")]
    public sealed record Invoice(int Number, decimal Total);

    [EventName($"{Namespace}:IRefundPaid")]
    public sealed record Refund(int Number, decimal Total);

    private sealed class Stopper(IBusControl bus) : IAsyncDisposable
    {
        public ValueTask DisposeAsync() => new(bus.StopAsync());
    }

    private sealed class Inbox<T>
        where T : class
    {
        private readonly Channel<(ConsumeContext<T>, ActivityTraceId?)> _consumed = Channel.CreateUnbounded<(ConsumeContext<T>, ActivityTraceId?)>();

        public Task AddAsync(ConsumeContext<T> context) => _consumed.Writer.WriteAsync((context, Activity.Current?.TraceId)).AsTask();

        public Task<(ConsumeContext<T> Context, ActivityTraceId? Trace)> TakeAsync() => _consumed.Reader.ReadAsync().AsTask().WithDeadline();
    }
}
