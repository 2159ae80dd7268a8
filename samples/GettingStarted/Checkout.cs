using Phased;

namespace Shop;

public sealed record OrderPlaced(Guid OrderId, string Item);

public sealed class Checkout(ShopDb db, IEvent<OrderPlaced> placed)
{
    public async Task PlaceAsync(Order order)
    {
        db.Orders.Add(order);
        await placed.FireAsync(new OrderPlaced(order.Id, order.Item));
        await db.SaveChangesAsync();
    }
}
