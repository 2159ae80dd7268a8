using System.Collections.ObjectModel;
using System.Data.Common;

namespace Phased.Messaging;

/// <summary>One subscribed type in one provider.</summary>
internal sealed class Subscription
{
    private bool? _mayHaveInbox;
    private bool _hasContext;

    private Subscription(Type type, SubscriptionOptions options, Broker broker, IInbox? inbox)
    {
        (Type, Format, IsForEveryInstance, Inbox) = (type, options.Format, options.EveryInstance, inbox);
        Routes = [.. RoutesOf(type, options, broker.Driver)];
        Policy = options.PolicyOf(type, broker.Limits);
        Turns = new(Policy.Concurrency);
        Context = options.Context ?? ChooseContext(inbox?.Outboxes ?? ReadOnlyDictionary<Type, bool?>.Empty);
    }

    /// <summary>The event type: the only one that its messages are built into.</summary>
    public Type Type { get; }

    public MessageFormat Format { get; }

    public bool IsForEveryInstance { get; }

    /// <summary>One for its name, and one for each former name.</summary>
    public MessageRoute[] Routes { get; }

    public DeliveryPolicy Policy { get; }

    /// <summary>One for each message that may be worked on at once.</summary>
    public SemaphoreSlim Turns { get; }

    /// <summary>Null if the application has neither a context nor an outbox.</summary>
    public IInbox? Inbox { get; }

    /// <summary>Null leaves the choice to the bus.</summary>
    public Type? Context { get; }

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

    /// <summary>Null while it is not known.</summary>
    public bool? HasOutbox => Context is null || Inbox is null ? false : Inbox.Outboxes.GetValueOrDefault(Context, false);

    public static IEnumerable<Subscription> AllOf(Broker broker, IInbox? inbox) =>
        broker.Options.Subscriptions.Select(pair => new Subscription(pair.Key, pair.Value, broker, inbox));

    public static IEnumerable<MessageRoute> RoutesOf(Type type, SubscriptionOptions options, BrokerDriver driver) =>
        MessageNames.AllOf(type).Select(name => MessageRoute.Of(type, name, options, driver));

    /// <summary>The only context with an outbox; if none is known to have one, the only one that may.</summary>
    private static Type? ChooseContext(IReadOnlyDictionary<Type, bool?> outboxes)
    {
        // Where there are contexts, observers rely on one being saved, so an outbox without a context is passed over.
        var contexts = outboxes.Where(context => outboxes.Count == 1 || context.Key != typeof(DbConnection)).ToList();
        bool? wanted = contexts.Exists(context => context.Value == true) ? true : null;
        return contexts.Where(context => context.Value == wanted).ToList() is [var only] ? only.Key : null;
    }
}
