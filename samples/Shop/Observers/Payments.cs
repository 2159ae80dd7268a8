using Phased;

namespace Shop;

public sealed class Payments(ShopDb db)
{
    /// <summary>Runs when the order is written but not yet committed. Throwing rolls it back.</summary>
    public async Task Charge([Observes(During = TransactionPhase.BeforeCompletion)] OrderPlaced e)
    {
        var order = await db.Orders.FindAsync(e.OrderId);
        if (order is { Card: Order.OnInvoice })
        {
            return;
        }

        if (order is not { Card: "valid" })
        {
            throw new OrderRefusedException("The payment was declined.");
        }

        Timeline.Note("Payment accepted");
    }
}
