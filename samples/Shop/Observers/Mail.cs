using Phased;

namespace Shop;

public sealed class Mail(ILogger<Mail> logger)
{
    /// <summary>Queued after the commit: the buyer never waits for it, and never gets it for an order that failed.</summary>
    public void Confirm([ObservesAsync] OrderPlaced e)
    {
        logger.LogInformation("Thank you for order {OrderId}: {Quantity} × {Product}.", e.OrderId, e.Quantity, e.Product);
        Timeline.Note("Confirmation sent");
    }

    /// <summary>Durable, so the journal has it: in the order's story it stands below the event whose observer shipped.</summary>
    public void SendTracking([ObservesAsync(Durable = true, Name = "send-tracking")] OrderShipped e)
    {
        logger.LogInformation("Order {OrderId} is on its way to {City}.", e.OrderId, e.City);
        Timeline.Note("Tracking link sent");
    }
}
