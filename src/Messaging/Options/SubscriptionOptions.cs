namespace Phased;

/// <summary>How a service receives the messages of one event type.</summary>
public sealed class SubscriptionOptions : RouteOptions
{
    private const int UsualAttempts = 5;

    internal SubscriptionOptions()
    {
    }

    /// <summary>How many of the messages one instance works on at once. The default is 1.</summary>
    public int Concurrency
    {
        get => Declared.Concurrency ?? 1;
        set => Declared.Concurrency = value;
    }

    /// <summary>How often a message is tried before it becomes a dead letter. The default is 5.</summary>
    public int MaxAttempts
    {
        get => Declared.MaxAttempts ?? UsualAttempts;
        set => Declared.MaxAttempts = value;
    }

    /// <summary>
    /// The timeout and the retries of a message, whose observers fail together. What it sets beats <see cref="Concurrency"/> and
    /// <see cref="MaxAttempts"/>, which beat <see cref="EventOptions.DefaultPolicy"/>.
    /// </summary>
    public ObserverPolicy Policy
    {
        get;
        set => field = value ?? throw new ArgumentNullException(nameof(value));
    } = new();

    /// <summary>
    /// Whether each running instance hears every message, as live pages need. By default the instances share the messages.
    /// </summary>
    public bool EveryInstance { get; set; }

    /// <summary>
    /// The <c>DbContext</c> in whose transaction the event is fired. By default it is the one that has an outbox, or else
    /// the only registered one.
    /// </summary>
    public Type? Context { get; set; }

    /// <summary>What was set beside the policy.</summary>
    internal ObserverPolicy Declared { get; } = new();

    internal DeliveryPolicy PolicyOf(Type type, EventOptions events) =>
        DeliveryPolicy.OfSubscription(type, [Policy, Declared], events, UsualAttempts);
}
