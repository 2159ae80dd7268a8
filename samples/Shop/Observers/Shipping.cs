using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public sealed class Shipping(ShopDb db, Timeline timeline)
{
    /// <summary>
    /// Durable: the event is stored with the order, so some instance ships it even after a crash. Transactional: the
    /// change commits together with the event's removal. After three failures it is a dead letter in the dashboard.
    /// </summary>
    [Transactional]
    public Task Ship([ObservesAsync(Durable = true, Name = "ship-order", MaxAttempts = 3)] OrderPlaced e, EventMetadata call) =>
        ShipAsync(e, call, order => order.Card != Order.OnInvoice);

    [Transactional]
    public Task ShipPaid([ObservesAsync(Durable = true, Name = "ship-paid-order", MaxAttempts = 3)] InvoicePaid e, EventMetadata call) =>
        ShipAsync(e.Order, call, order => order.Payment == Payment.Paid);

    private async Task ShipAsync(OrderPlaced e, EventMetadata call, Predicate<Order> isReady)
    {
        var order = await db.Orders.SingleAsync(order => order.Id == e.OrderId);
        if (!isReady(order))
        {
            return;
        }

        if (order.City == "Atlantis")
        {
            await timeline.NoteAsync(e, call, $"No carrier found in attempt {call.Attempt}");
            throw new InvalidOperationException($"No carrier delivers to {order.City}.");
        }

        order.IsShipped = true;
        await timeline.NoteAsync(e, call, $"Shipped to {order.City}");
    }
}
