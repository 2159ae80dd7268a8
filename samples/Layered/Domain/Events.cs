using Phased;

namespace Layered.Domain;

[EventName("order.placed")]
public sealed class OrderPlaced : DomainEvent
{
    private OrderPlaced(Guid orderId, string customer, Money total) => (OrderId, Customer, Total) = (orderId, customer, total);

    [EventSubject]
    public Guid OrderId { get; }

    public string Customer { get; }

    public Money Total { get; }

    public static OrderPlaced Of(Order order) => new(order.Id, order.Customer, order.Total);
}

public sealed class OrderPaid(Guid orderId) : DomainEvent
{
    public Guid OrderId { get; } = orderId;
}
