using Layered.Domain;
using Phased;
using Phased.Injection;

namespace Layered.Application;

/// <summary>It comes from the billing service.</summary>
[EventName("payment.taken")]
public sealed record PaymentTaken(Guid OrderId);

[EventName("payment.overdue")]
public sealed record PaymentOverdue(Guid OrderId, DateTimeOffset DueAt) : ICancellableEvent
{
    public string ScheduleKey => OrderId.ToString();
}

public sealed class Deadlines(IEvent<PaymentOverdue> overdue)
{
    public ValueTask Start([Observes] OrderPlaced e) => overdue.FireAsync(new(e.OrderId, e.OccurredAt.AddMinutes(30)));

    public ValueTask Cancel([Observes] OrderPaid e) => overdue.CancelAsync(e.OrderId.ToString());
}

[RequestScoped]
public class Payments
{
    [Injected]
    private readonly IOrders _orders;

    /// <summary>A message has a transaction of its own, which saves the order.</summary>
    public async Task Settle([Observes] PaymentTaken e) => (await _orders.FindAsync(e.OrderId)).Pay();

    [Transactional]
    public virtual async Task Expire([ObservesAsync(Durable = true, Name = "expire-order")] PaymentOverdue e) =>
        (await _orders.FindAsync(e.OrderId)).ExpireIfUnpaid();
}
