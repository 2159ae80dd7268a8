using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

/// <summary>An order on invoice keeps its stock for a while, and times out unless it is paid.</summary>
public sealed class Invoices(ShopDb db, IEvent<PaymentOverdue> timeouts, IEvent<InvoicePaid> paid, IConfiguration settings)
{
    /// <summary>The timeout joins the order's transaction, so an order that fails has none.</summary>
    public async Task Open([Observes] OrderPlaced e)
    {
        if (await db.Orders.FindAsync(e.OrderId) is { Payment: Payment.Open })
        {
            await timeouts.FireAsync(new PaymentOverdue(e.OrderId, DateTimeOffset.UtcNow + settings.GetValue<TimeSpan>("TimeToPay")));
            Timeline.Note("Waiting for payment");
        }
    }

    /// <summary>The payment and the cancellation commit together. Returns false if the order is not waiting for one.</summary>
    public async Task<bool> PayAsync(Guid id)
    {
        await using var transaction = await db.Database.BeginTransactionAsync();
        if (!await TryCloseAsync(id, Payment.Paid))
        {
            return false;
        }

        await timeouts.CancelAsync(id.ToString());
        await paid.FireAsync(new InvoicePaid(id));
        await transaction.CommitAsync();
        return true;
    }

    /// <summary>A timeout whose delivery has begun can no longer be cancelled, so it checks that the order is still unpaid.</summary>
    [Transactional]
    public async Task Expire([ObservesAsync(Durable = true, Name = "expire-order")] PaymentOverdue e)
    {
        if (await TryCloseAsync(e.OrderId, Payment.TimedOut))
        {
            Timeline.Note("Not paid in time");
            await Stock.PutBackAsync(db, e.OrderId);
        }
    }

    private async Task<bool> TryCloseAsync(Guid id, Payment outcome) => await db.Orders
        .Where(order => order.Id == id && order.Payment == Payment.Open)
        .ExecuteUpdateAsync(set => set.SetProperty(order => order.Payment, outcome)) > 0;
}
