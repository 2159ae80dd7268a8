using System.Collections.Concurrent;
using Phased;

namespace Warehouse;

/// <summary>The warehouse's own view of the shop's event. The two services share its name and its JSON, but no code.</summary>
[EventName("order.placed")]
public sealed record OrderPlaced(Guid OrderId, string Product, int Quantity);

public sealed class PickList(ILogger<PickList> logger)
{
    private readonly ConcurrentDictionary<Guid, OrderPlaced> _orders = new();

    public IEnumerable<OrderPlaced> Orders => _orders.Values.OrderBy(order => order.OrderId);

    /// <summary>An ordinary observer. A service without an outbox may get a message twice, so it goes by the order's id.</summary>
    public void Add([Observes] OrderPlaced e)
    {
        if (_orders.TryAdd(e.OrderId, e))
        {
            logger.LogInformation("Pick {Quantity} × {Product} for order {OrderId}.", e.Quantity, e.Product, e.OrderId);
        }
    }
}
