using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public sealed class Shipping(ShopDb db, IEvent<OrderShipped> shipped)
{
    /// <summary>
    /// Durable: the event is stored with the order, so some instance ships it even after a crash. Transactional: the
    /// change commits together with the event's removal. After three failures it is a dead letter in the dashboard.
    /// </summary>
    [Transactional]
    public Task Ship([ObservesAsync(Durable = true, Name = "ship-order", MaxAttempts = 3)] OrderPlaced e, EventMetadata call) =>
        ShipAsync(e.OrderId, call.Attempt, order => order.Card != Order.OnInvoice);

    [Transactional]
    public Task ShipPaid([ObservesAsync(Durable = true, Name = "ship-paid-order", MaxAttempts = 3)] InvoicePaid e, EventMetadata call) =>
        ShipAsync(e.OrderId, call.Attempt, order => order.Payment == Payment.Paid);

    /// <summary>Stands in for another company's service, with the faults that those have.</summary>
    private static void BookCarrier(string city, int attempt)
    {
        switch (city)
        {
            case "Atlantis":
                throw new InvalidOperationException($"No carrier delivers to {city}.");
            case "Bergen" when attempt == 1:
                throw new TimeoutException("The carrier did not answer.");
        }
    }

    private async Task ShipAsync(Guid id, int attempt, Predicate<Order> isReady)
    {
        var order = await db.Orders.SingleAsync(order => order.Id == id);
        if (!isReady(order))
        {
            return;
        }

        BookCarrier(order.City, attempt);
        order.IsShipped = true;
        await shipped.FireAsync(new OrderShipped(id, order.City));
        Timeline.Note($"Shipped to {order.City}");
    }
}
