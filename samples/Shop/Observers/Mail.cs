using Phased;

namespace Shop;

public sealed class Mail(Timeline timeline, ILogger<Mail> logger)
{
    /// <summary>Queued after the commit: the buyer never waits for it, and never gets it for an order that failed.</summary>
    public async Task Confirm([ObservesAsync] OrderPlaced e, EventMetadata call)
    {
        logger.LogInformation("Thank you for order {OrderId}: {Quantity} × {Product}.", e.OrderId, e.Quantity, e.Product);
        await timeline.NoteAsync(e, call, "Confirmation sent");
    }
}
