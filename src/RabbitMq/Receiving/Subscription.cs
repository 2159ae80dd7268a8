namespace Phased;

/// <summary>One subscribed type in one provider.</summary>
/// <param name="Type">The event type: the only one that its messages are built into.</param>
/// <param name="Options">Its settings.</param>
/// <param name="Transport">The transport.</param>
internal sealed record Subscription(Type Type, SubscriptionOptions Options, Transport Transport)
{
    private bool? _mayHaveInbox;
    private bool _hasContext;

    public string[] Names { get; } = [.. MessageNames.AllOf(Type)];

    /// <summary>One for each message that may be worked on at once.</summary>
    public SemaphoreSlim Turns { get; } = new(Options.Concurrency);

    /// <summary>Null leaves the choice to the bus.</summary>
    public Type? Context { get; } = Options.Context ?? ChooseContext(Transport.Outboxes);

    /// <summary>False only if it is known that there is none.</summary>
    public bool MayHaveInbox => _mayHaveInbox ??= Context is not null && Transport.Outboxes.GetValueOrDefault(Context, false) != false;

    /// <summary>Whether no instance of the context has ever been built, as while its secret or its database is missing.</summary>
    public bool AwaitsContext
    {
        get
        {
            _hasContext = _hasContext || Context is null || Transport.Outboxes.GetValueOrDefault(Context, false) is not null;
            return !_hasContext;
        }
    }

    public ITransactionResource Resource => Transport.Bus.Work.ResourceFor(Context);

    public static IEnumerable<Subscription> AllOf(Transport transport) =>
        transport.Options.Subscriptions.Select(pair => new Subscription(pair.Key, pair.Value, transport));

    /// <summary>The only context with an outbox; if none is known to have one, the only one that may.</summary>
    private static Type? ChooseContext(IReadOnlyDictionary<Type, bool?> outboxes)
    {
        bool? wanted = outboxes.Values.Contains(true) ? true : null;
        return outboxes.Where(context => context.Value == wanted).ToList() is [var only] ? only.Key : null;
    }
}
