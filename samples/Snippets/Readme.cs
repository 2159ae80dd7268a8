using Phased;
using Snippets.Transactions;

namespace Snippets.Readme;

public interface IMailer
{
    Task SendAsync(Guid orderId);
}

public interface ICarrier
{
    Task BookAsync(Guid orderId);
}

public interface IStock
{
    void Reserve(Guid orderId);

    void Release(Guid orderId);
}

public sealed record OrderPlaced(Guid OrderId);

public sealed class Checkout(ShopDb db, IEvent<OrderPlaced> placed)
{
    public async Task PlaceAsync(Order order)
    {
        db.Orders.Add(order);
        await placed.FireAsync(new OrderPlaced(order.Id));
        await db.SaveChangesAsync();
    }
}

public sealed class Fulfilment(IStock stock, IMailer mailer, ICarrier carrier)
{
    public void Reserve([Observes] OrderPlaced e) => stock.Reserve(e.OrderId);
    public void Release([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e) => stock.Release(e.OrderId);
    public Task Confirm([ObservesAsync] OrderPlaced e) => mailer.SendAsync(e.OrderId);
    public Task Ship([ObservesAsync(Durable = true)] OrderPlaced e) => carrier.BookAsync(e.OrderId);
}
