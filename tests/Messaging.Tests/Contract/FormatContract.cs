using System.Diagnostics;

namespace Phased.Tests.Services;

/// <summary>Each format takes an event and all that travels with it across the broker.</summary>
public abstract class FormatContract<TBroker> : TransportTest<TBroker>
    where TBroker : TestBroker, new()
{
    private static readonly MessageFormat[] Formats =
        [MessageFormat.CloudEvents, MessageFormat.CloudEventsBinary, MessageFormat.PlainJson, MessageFormat.MassTransit];

    [Fact]
    public async Task Fire_InEachFormat_CrossesWithItsIdTraceBaggageAndCarriedValues()
    {
        const string Text = "Zoë \"&\"\r\n\u0085=;%41 ";
        Action<RouteOptions> In(MessageFormat format) => route =>
        {
            Broker.Move(route);
            route.Format = format;
        };

        // The exchange that is missing is declared for its first user's format.
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(In(MessageFormat.CloudEventsBinary)));
        foreach (var (number, format) in Formats.Index())
        {
            var shop = await Build("café: 100%", o => o.Publish<OrderPlaced>(In(format))).StartAsync();
            using var request = new Activity("request") { TraceStateString = "shop=1" }.AddBaggage("basket", Text.Trim()).Start();
            await shop.InTransactionAsync(async services =>
            {
                services.GetRequiredService<Tenant>().Name = Text;
                await services.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new OrderPlaced(number, Text));
            });

            await warehouse.Ears.UntilCommittedAsync(number + 1);
            var heard = warehouse.Ears.Calls.Last();
            Assert.Equal(new OrderPlaced(number, Text), heard.Event);
            Assert.Equal(shop.Ears.Calls.Single().Metadata.Id, heard.Metadata.Id);
            Assert.Equal(Text, heard.Tenant);
            Assert.Equal(request.TraceId, heard.Activity?.TraceId);
            Assert.Equal(Text.Trim(), heard.Activity?.GetBaggageItem("basket"));
        }
    }

    [Fact]
    public async Task Fire_PublishedOnSeveralRoutes_SendsOnceOnEachAndCopiesAreOneEvent()
    {
        var database = await CreateDatabaseAsync();
        var warehouse = (await StartWarehouseAsync(more: database.As<OutboxDb>())).WritingReceipts<OutboxDb>();
        void Plain(RouteOptions route)
        {
            Broker.Move(route);
            route.Format = MessageFormat.PlainJson;
        }

        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>(Plain)).StartAsync();
        var shop = await StartShopAsync(
            o =>
            {
                o.Publish<OrderPlaced>();
                o.Publish<OrderPlaced>();
                o.Publish<OrderPlaced>(p => p.Format = MessageFormat.PlainJson);
                o.Publish<OrderPlaced>(Plain);
                o.Publish<OrderPlaced>(Plain);
            },
            (await CreateDatabaseAsync()).As<OutboxDb>());

        await shop.FireAsync(Orders(5));

        await warehouse.UntilLoggedAsync(208, times: 5);
        await billing.Ears.UntilCommittedAsync(5);
        await shop.UntilOutboxHoldsAsync(pending: 0);
        await Task.WhenAll(warehouse.StopAsync(), billing.StopAsync());
        Assert.Equal(Enumerable.Range(0, 5), await database.ReceiptsAsync());
        Assert.Equal(Enumerable.Range(0, 5), billing.Ears.Orders.Order());
        Assert.Equal(3, shop.Broker.Published.DistinctBy(published => published.Observer).Count());
    }

    [Fact]
    public async Task Fire_NameWithAColonInMassTransitsFormat_Crosses()
    {
        void Envelope(RouteOptions route)
        {
            Broker.Move(route);
            route.Format = MessageFormat.MassTransit;
        }

        var warehouse = await StartWarehouseAsync(o => o.Subscribe<InvoiceIssued>(Envelope));

        await (await StartShopAsync(o => o.Publish<InvoiceIssued>(Envelope))).FireAsync(new InvoiceIssued(1, 12.50m));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(new InvoiceIssued(1, 12.50m), Assert.Single(warehouse.Ears.Committed));
    }
}
