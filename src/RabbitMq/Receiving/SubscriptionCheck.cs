namespace Phased;

/// <summary>Finds what would turn every message of a subscription into a dead letter.</summary>
internal sealed class SubscriptionCheck(Transport transport) : IStartupCheck
{
    public IEnumerable<string> FindFaults() => Subscription.AllOf(transport).Select(FindFault).OfType<string>();

    private static string? FindFault(Subscription subscription)
    {
        try
        {
            _ = subscription.Resource;
            return null;
        }
        catch (InvalidOperationException fault)
        {
            return $"{nameof(RabbitMqOptions)}.Subscribe<{TypeNames.Of(subscription.Type)}> has no context to fire in. " +
                $"Set {nameof(SubscriptionOptions)}.{nameof(SubscriptionOptions.Context)} to a registered one. {fault.Message}";
        }
    }
}
