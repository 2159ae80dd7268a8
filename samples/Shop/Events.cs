using Phased;

namespace Shop;

/// <summary>Each of these has its order as its subject, so that the dashboard can tell the order's story.</summary>
public interface IOrderEvent
{
    Guid OrderId { get; }
}

[EventName("order.placed")]
public sealed record OrderPlaced([property: EventSubject] Guid OrderId, string Product, int Quantity, string? IdempotencyKey) : IOrderEvent;

[EventName("invoice.paid")]
public sealed record InvoicePaid([property: EventSubject] Guid OrderId) : IOrderEvent;

[EventName("order.shipped")]
public sealed record OrderShipped([property: EventSubject] Guid OrderId, string City) : IOrderEvent;

/// <summary>Waits in the outbox until it is due, unless it is cancelled by its key.</summary>
[EventName("payment.overdue")]
public sealed record PaymentOverdue([property: EventSubject] Guid OrderId, DateTimeOffset DueAt) : IOrderEvent, ICancellableEvent
{
    public string ScheduleKey => OrderId.ToString();
}
