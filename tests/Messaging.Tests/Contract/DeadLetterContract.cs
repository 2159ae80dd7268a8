using System.Text;

namespace Phased.Tests.Services;

/// <summary>What cannot be observed is kept with its cause, blocks nobody, and can be sent back.</summary>
public abstract class DeadLetterContract<TBroker> : TransportTest<TBroker>
    where TBroker : TestBroker, new()
{
    [Fact]
    public async Task Receive_RubbishOversizedAndPoison_BecomeDeadLettersWithTheirCauseAndBlockNobody()
    {
        const string Poison = "Out of stock:\r\nZoë's \"kettle\".";
        var warehouse = await StartWarehouseAsync(
            o => o.Subscribe<OrderPlaced>(maxAttempts: 3), events => events.Services.Configure<EventOptions>(o => o.MaxPayloadBytes = 1_000));
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 3 } ? throw new InvalidOperationException(Poison) : Task.CompletedTask;
        OrderPlaced[] sent = [new(1, "<order/>"), new(2, new string('x', 1_001)), CloudEvent(3), CloudEvent(4)];

        await (await StartStrangerAsync()).FireAsync(sent);

        await warehouse.UntilLoggedAsync(206, times: 3);
        await warehouse.Ears.UntilCommittedAsync(1);
        var letters = (await warehouse.Broker.ListDeadLettersAsync(10, default)).ToDictionary(letter => letter.Cause.Reason);
        Assert.Equal([4], warehouse.Ears.Orders);
        Assert.Equal([1, 2, 3], warehouse.Ears.Calls.Where(heard => heard.Event is OrderPlaced { Number: 3 }).Select(heard => heard.Metadata.Attempt));
        Assert.Contains("JSON", letters["malformed"].Cause.Error);
        Assert.Contains("EventOptions.MaxPayloadBytes is 1000", letters["oversized"].Cause.Error);
        Assert.Equal(Poison, letters["failed"].Cause.Error);
        Assert.Equal(3, letters["failed"].Cause.Attempts);
        Assert.Equal(sent[1].Note, Encoding.UTF8.GetString(letters["oversized"].Message.Body.Span));
        Assert.All(letters.Values, letter => Assert.Equal("order.placed", letter.Message.Type));
        await warehouse.UntilDeadAsync(3);
    }

    [Fact]
    public async Task Receive_MoreFailingMessagesThanThePrefetch_BlockNobodyAndNoneIsLost()
    {
        var first = await StartWarehouseAsync(o =>
        {
            (o.Prefetch, o.FirstRetryDelay) = (9, TimeSpan.FromMinutes(1));
            o.Subscribe<OrderPlaced>();
        });
        first.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: < 60 } ? throw new FormatException() : Task.CompletedTask;
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(60));
        await first.Ears.UntilAsync(ears => ears.RolledBack.Count == 60);
        await shop.FireAsync(new OrderPlaced(60));

        await first.Ears.UntilCommittedAsync(1);
        await first.StopAsync();
        var second = await StartWarehouseAsync();
        await second.Ears.UntilAsync(ears => Enumerable.Range(0, 60).All(ears.Orders.Contains));
    }

    [Fact]
    public async Task SendBack_SomeFailAgain_ObservesTheOthersInThisServiceAloneAndKeepsThose()
    {
        void Plain(RouteOptions route)
        {
            Broker.Move(route);
            route.Format = MessageFormat.PlainJson;
        }

        var warehouse = await StartWarehouseAsync(o => Plain(o.Subscribe<OrderPlaced>(maxAttempts: 1, concurrency: 4)));
        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>(Plain)).StartAsync();
        warehouse.Ears.OnEvent = _ => throw new FormatException();
        await (await StartShopAsync(o => o.Publish<OrderPlaced>(Plain))).FireAsync(Orders(120));
        await warehouse.UntilDeadAsync(120);
        var ids = warehouse.Ears.Calls.Select(heard => heard.Metadata.Id).ToHashSet();
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: < 5 } ? throw new FormatException() : Task.CompletedTask;
        var batches = new List<DeadLetterProgress>();

        await warehouse.Broker.SendBackAsync(long.MaxValue, batches.Add, default);

        Assert.Equal(120, batches.Sum(batch => batch.Removed));
        Assert.Equal(5, batches.Sum(batch => batch.FailedAgain));
        Assert.Equal(Enumerable.Range(5, 115), warehouse.Ears.Orders.Order());
        Assert.Equal(ids, warehouse.Ears.Calls.Select(heard => heard.Metadata.Id).ToHashSet());
        await warehouse.UntilDeadAsync(5);

        await warehouse.Broker.DiscardAsync(2, batches.Add, default);

        await warehouse.UntilDeadAsync(3);
        await billing.Ears.UntilCommittedAsync(120);
        Assert.Equal(120, billing.Ears.Calls.Count);
    }

    [Fact]
    public async Task Receive_AnEventThatItCausedCannotBePublished_IsKeptAsADeadLetter()
    {
        var warehouse = await StartWarehouseAsync(
            o =>
            {
                o.Subscribe<OrderPlaced>();
                o.Publish<ParcelPacked>();
            },
            events => events.Services.Configure<EventOptions>(o => o.MaxPayloadBytes = 1_000));
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced
            ? heard.Services.GetRequiredService<IEvent<ParcelPacked>>().FireAsync(new ParcelPacked(new string('x', 1_000), 1)).AsTask()
            : Task.CompletedTask;

        await (await StartShopAsync()).FireAsync(new OrderPlaced(1));

        await warehouse.UntilDeadAsync(1);
        var letter = Assert.Single(await warehouse.Broker.ListDeadLettersAsync(10, default));
        Assert.Contains("an event that it caused was not published: The message of parcel.packed is too large", letter.Cause.Error);
        Assert.Equal([1], warehouse.Ears.Orders);
    }
}
