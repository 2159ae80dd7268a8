using Phased;

namespace Snippets.Mediatr;

public interface IMailer
{
    Task SendAsync(Guid orderId, CancellationToken token);
}

public sealed record OrderPlaced(Guid OrderId);

public sealed class SendConfirmation(IMailer mailer)
{
    public Task Handle([Observes] OrderPlaced notification, CancellationToken token) => mailer.SendAsync(notification.OrderId, token);
}

public sealed class Checkout(IEvent<OrderPlaced> placed)
{
    public ValueTask PlaceAsync(Guid orderId, CancellationToken token) => placed.FireAsync(new OrderPlaced(orderId), token);
}
