using Phased;

namespace Shop;

public sealed class Payments(ShopDb db, Timeline timeline)
{
    /// <summary>Runs when the order is written but not yet committed. Throwing rolls it back.</summary>
    public async Task Charge([Observes(During = TransactionPhase.BeforeCompletion)] OrderPlaced e, EventMetadata call)
    {
        var order = await db.Orders.FindAsync(e.OrderId);
        if (order is { Card: Order.OnInvoice })
        {
            return;
        }

        if (order is not { Card: "valid" })
        {
            await timeline.NoteAsync(e, call, "Payment declined");
            throw new OrderRefusedException("The payment was declined.");
        }

        await timeline.NoteAsync(e, call, "Payment accepted");
    }
}
