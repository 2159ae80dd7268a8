using Phased;
using Snippets.Transactions;

namespace Snippets.Readme;

public interface IMailer
{
    Task SendAsync(Guid orderId);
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

public sealed class Mail(IMailer mailer)
{
    public Task Confirm([Observes(During = TransactionPhase.AfterSuccess)] OrderPlaced e) => mailer.SendAsync(e.OrderId);
}
