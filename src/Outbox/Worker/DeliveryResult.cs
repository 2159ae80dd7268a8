namespace Phased.Outbox;

/// <summary>What became of a row.</summary>
internal abstract record DeliveryResult
{
    /// <summary>It is to be deleted.</summary>
    public sealed record Delivered : DeliveryResult;

    /// <summary>There is nothing to store: its observer's transaction deleted it, or another instance has it.</summary>
    public sealed record Gone : DeliveryResult;

    /// <summary>It goes back as it came.</summary>
    public sealed record Untried : DeliveryResult;

    /// <param name="Delivery">For the report.</param>
    /// <param name="Error">The cause.</param>
    /// <param name="Attempts">How many attempts count so far.</param>
    /// <param name="RetryIn">Null for a dead letter.</param>
    public sealed record Failed(ObserverDelivery Delivery, Exception Error, int Attempts, TimeSpan? RetryIn) : DeliveryResult;
}
