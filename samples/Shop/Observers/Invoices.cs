using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

/// <summary>Waits in the outbox until it is due, unless it is cancelled by its key.</summary>
[EventName("payment.overdue")]
public sealed record PaymentOverdue(OrderPlaced Order, DateTimeOffset DueAt) : ICancellableEvent
{
    public string ScheduleKey => Order.OrderId.ToString();
}

[EventName("invoice.paid")]
public sealed record InvoicePaid(OrderPlaced Order);

/// <summary>An order on invoice keeps its stock for a while, and times out unless it is paid.</summary>
public sealed class Invoices(ShopDb db, IEvent<PaymentOverdue> timeouts, IEvent<InvoicePaid> paid, Timeline timeline, IConfiguration settings)
{
    /// <summary>The timeout joins the order's transaction, so an order that fails has none.</summary>
    public async Task Open([Observes] OrderPlaced e, EventMetadata call)
    {
        if (await db.Orders.FindAsync(e.OrderId) is { Payment: Payment.Open })
        {
            await timeouts.FireAsync(new PaymentOverdue(e, DateTimeOffset.UtcNow + settings.GetValue<TimeSpan>("TimeToPay")));
            await timeline.NoteAsync(e, call, "Waiting for payment");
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

        var order = await db.Orders.SingleAsync(order => order.Id == id);
        await timeouts.CancelAsync(id.ToString());
        await paid.FireAsync(new InvoicePaid(new OrderPlaced(id, order.Product, order.Quantity)));
        await transaction.CommitAsync();
        return true;
    }

    /// <summary>A timeout whose delivery has begun can no longer be cancelled, so it checks that the order is still unpaid.</summary>
    [Transactional]
    public async Task Expire([ObservesAsync(Durable = true, Name = "expire-order")] PaymentOverdue e, EventMetadata call)
    {
        if (await TryCloseAsync(e.Order.OrderId, Payment.TimedOut))
        {
            await timeline.NoteAsync(e.Order, call, "Not paid in time");
            await Stock.Release(e.Order, db, timeline, call);
        }
    }

    private async Task<bool> TryCloseAsync(Guid id, Payment outcome) => await db.Orders
        .Where(order => order.Id == id && order.Payment == Payment.Open)
        .ExecuteUpdateAsync(set => set.SetProperty(order => order.Payment, outcome)) > 0;
}
