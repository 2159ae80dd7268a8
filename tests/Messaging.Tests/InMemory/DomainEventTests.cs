namespace Phased.Tests.Services.InMemory;

public sealed class DomainEventTests : TransportTest<BrokerInMemory>
{
    [Fact]
    public async Task Fire_EventWithoutPublicSetters_CrossesWholeInEachFormat()
    {
        MessageFormat[] formats = [MessageFormat.CloudEvents, MessageFormat.CloudEventsBinary, MessageFormat.PlainJson, MessageFormat.MassTransit];
        foreach (var (number, format) in formats.Index())
        {
            void Route(RouteOptions route) => (route.Exchange, route.Format) = ($"place{number}", format);
            var warehouse = await Build($"warehouse{number}", o => o.Subscribe<CratePacked>(Route)).StartAsync();
            var shop = await Build($"shop{number}", o => o.Publish<CratePacked>(Route)).StartAsync();
            var fired = CratePacked.Of(new CrateId(7), 1.50m, "tea", "rum");

            await shop.FireAsync(fired);

            await warehouse.Ears.UntilCommittedAsync(1);
            var heard = Assert.IsType<CratePacked>(Assert.Single(warehouse.Ears.Committed));
            Assert.Equal(fired.EventId, heard.EventId);
            Assert.Equal(7, heard.Crate.Value);
            Assert.Equal(1.50m, heard.NetWeight);
            Assert.Equal(["tea", "rum"], heard.Goods);
        }
    }
}

public abstract class DomainEvent
{
    public Guid EventId { get; } = Guid.NewGuid();
}

public readonly struct CrateId(int value)
{
    public int Value { get; } = value;
}

[EventName("Harbour:CratePacked")]
public sealed class CratePacked : DomainEvent
{
    private readonly List<string> _goods = [];

    private CratePacked(CrateId crate) => Crate = crate;

    public CrateId Crate { get; }

    public decimal NetWeight { get; private set; }

    public IReadOnlyList<string> Goods => _goods.AsReadOnly();

    public static CratePacked Of(CrateId crate, decimal weight, params string[] goods)
    {
        var packed = new CratePacked(crate) { NetWeight = weight };
        packed._goods.AddRange(goods);
        return packed;
    }
}
