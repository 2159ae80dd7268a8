namespace Layered.Domain;

public enum OrderStatus
{
    Unpaid,
    Paid,
    Expired,
}

public sealed class Order : Entity
{
    private Order()
    {
    }

    public string Customer { get; private set; } = "";

    public Money Total { get; private set; } = Money.Euros(0);

    public OrderStatus Status { get; private set; }

    public static Order Place(string customer, Money total)
    {
        var order = new Order { Customer = customer, Total = total };
        order.Raise(OrderPlaced.Of(order));
        return order;
    }

    public void Pay()
    {
        if (Status == OrderStatus.Unpaid)
        {
            Status = OrderStatus.Paid;
            Raise(new OrderPaid(Id));
        }
    }

    public void ExpireIfUnpaid()
    {
        if (Status == OrderStatus.Unpaid)
        {
            Status = OrderStatus.Expired;
        }
    }
}

public interface IOrders
{
    void Add(Order order);

    ValueTask<Order> FindAsync(Guid id);
}
