namespace Phased;

/// <summary>One subscribed type in one provider.</summary>
/// <param name="Type">The event type: the only one that its messages are built into.</param>
/// <param name="Options">Its settings.</param>
/// <param name="Transport">The transport.</param>
internal sealed record Subscription(Type Type, SubscriptionOptions Options, Transport Transport)
{
    public string[] Names { get; } = [.. MessageNames.AllOf(Type)];

    /// <summary>One for each message that may be worked on at once.</summary>
    public SemaphoreSlim Turns { get; } = new(Options.Concurrency);

    /// <summary>Null leaves the choice to the bus.</summary>
    public Type? Context { get; } = Options.Context ?? (Transport.Outboxes is [var only] ? only : null);

    public bool HasInbox => Context is not null && Transport.Outboxes.Contains(Context);

    public ITransactionResource Resource => Transport.Bus.Work.ResourceFor(Context);

    public static IEnumerable<Subscription> AllOf(Transport transport) =>
        transport.Options.Subscriptions.Select(pair => new Subscription(pair.Key, pair.Value, transport));
}
