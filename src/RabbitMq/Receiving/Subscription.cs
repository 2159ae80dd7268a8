using System.Collections.ObjectModel;
using System.Data.Common;

namespace Phased;

/// <summary>One subscribed type in one provider.</summary>
/// <param name="Type">The event type: the only one that its messages are built into.</param>
/// <param name="Options">Its settings.</param>
/// <param name="Policy">How its messages are tried.</param>
/// <param name="Inbox">Null if the application has neither a context nor an outbox.</param>
internal sealed record Subscription(Type Type, SubscriptionOptions Options, DeliveryPolicy Policy, IInbox? Inbox)
{
    private bool? _mayHaveInbox;
    private bool _hasContext;

    public string[] Names { get; } = [.. MessageNames.AllOf(Type)];

    /// <summary>One for each message that may be worked on at once.</summary>
    public SemaphoreSlim Turns { get; } = new(Policy.Concurrency);

    /// <summary>Null leaves the choice to the bus.</summary>
    public Type? Context { get; } = Options.Context ?? ChooseContext(Inbox?.Outboxes ?? ReadOnlyDictionary<Type, bool?>.Empty);

    /// <summary>False only if it is known that there is none.</summary>
    public bool MayHaveInbox => _mayHaveInbox ??= HasOutbox != false;

    /// <summary>Whether no instance of the context has ever been built, as while its secret or its database is missing.</summary>
    public bool AwaitsContext
    {
        get
        {
            _hasContext = _hasContext || HasOutbox is not null;
            return !_hasContext;
        }
    }

    private bool? HasOutbox => Context is null || Inbox is null ? false : Inbox.Outboxes.GetValueOrDefault(Context, false);

    public static IEnumerable<Subscription> AllOf(RabbitMqOptions options, EventOptions events, IInbox? inbox) =>
        from pair in options.Subscriptions
        let policy = DeliveryPolicy.OfSubscription(pair.Key, [pair.Value.Policy, pair.Value.Declared], events, SubscriptionOptions.UsualAttempts)
        select new Subscription(pair.Key, pair.Value, policy, inbox);

    /// <summary>The only context with an outbox; if none is known to have one, the only one that may.</summary>
    private static Type? ChooseContext(IReadOnlyDictionary<Type, bool?> outboxes)
    {
        // Where there are contexts, observers rely on one being saved, so an outbox without a context is passed over.
        var contexts = outboxes.Where(context => outboxes.Count == 1 || context.Key != typeof(DbConnection)).ToList();
        bool? wanted = contexts.Exists(context => context.Value == true) ? true : null;
        return contexts.Where(context => context.Value == wanted).ToList() is [var only] ? only.Key : null;
    }
}
