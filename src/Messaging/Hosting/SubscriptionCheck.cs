namespace Phased.Messaging;

/// <summary>Finds what would turn every message of a subscription into a dead letter.</summary>
internal sealed class SubscriptionCheck<TOptions>(Outbound<TOptions> outbound, IResourceTransactions transactions, IInbox? inbox = null)
    : IStartupCheck
{
    public IEnumerable<string> FindFaults() => Subscription.AllOf(outbound.Broker, inbox).Select(FindFault).OfType<string>();

    private string? FindFault(Subscription subscription)
    {
        try
        {
            transactions.For(subscription.Context);
            return null;
        }
        catch (InvalidOperationException fault)
        {
            return $"{typeof(TOptions).Name}.Subscribe<{TypeNames.Of(subscription.Type)}> has no context to fire in. " +
                $"Set {nameof(SubscriptionOptions)}.{nameof(SubscriptionOptions.Context)} to a registered one. {fault.Message}";
        }
    }
}
