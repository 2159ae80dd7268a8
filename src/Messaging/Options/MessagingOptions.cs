using System.Text.Json;

namespace Phased.Messaging;

/// <summary>Which events this service exchanges with others through one broker. Invalid settings fail at start.</summary>
public abstract class MessagingOptions
{
    /// <summary>Makes the options of a transport.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected MessagingOptions()
    {
    }

    /// <summary>
    /// The name of this service, the same on all its instances. It names what it reads from, and is the source of its messages.
    /// </summary>
    public string Service { get; set; } = "";

    /// <summary>How many messages an instance fetches ahead of those that it is working on. The default is 32.</summary>
    public int Prefetch { get; set; } = 32;

    /// <summary>The wait before a received message's second attempt. It doubles, up to a minute. The default is half a second.</summary>
    public TimeSpan FirstRetryDelay { get; set; } = TimeSpan.FromMilliseconds(500);

    /// <summary>How the event in a message is written and read. It starts from the web defaults.</summary>
    public JsonSerializerOptions JsonOptions { get; } = new(JsonSerializerDefaults.Web) { IncludeFields = true };

    internal List<(Type Type, PublishOptions Options)> Published { get; } = [];

    internal Dictionary<Type, SubscriptionOptions> Subscriptions { get; } = [];

    /// <summary>Sends each committed event of a type to the broker. A subclass goes as its nearest published class.</summary>
    /// <typeparam name="T">A type with an <see cref="EventNameAttribute"/>, by which other services know it.</typeparam>
    public void Publish<T>()
        where T : notnull => Published.Add((typeof(T), new()));

    /// <summary>
    /// Sends each committed event of a type to the broker. Call it again to send a copy to another place, or in another format.
    /// </summary>
    /// <typeparam name="T">A type with an <see cref="EventNameAttribute"/>, by which other services know it.</typeparam>
    /// <param name="configure">Says where to, and in which format.</param>
    public void Publish<T>(Action<PublishOptions> configure)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(configure);
        var options = new PublishOptions();
        configure(options);
        Published.Add((typeof(T), options));
    }

    /// <summary>Fires the messages of a type as events in this service.</summary>
    /// <typeparam name="T">
    /// A type with an <see cref="EventNameAttribute"/>. Its <see cref="FormerNameAttribute"/>s are heard too.
    /// </typeparam>
    /// <param name="concurrency">Sets <see cref="SubscriptionOptions.Concurrency"/>.</param>
    /// <param name="maxAttempts">Sets <see cref="SubscriptionOptions.MaxAttempts"/>.</param>
    /// <param name="everyInstance">Sets <see cref="SubscriptionOptions.EveryInstance"/>.</param>
    /// <returns>The settings of the subscription, the same object for every call with this type.</returns>
    public SubscriptionOptions Subscribe<T>(int? concurrency = null, int? maxAttempts = null, bool? everyInstance = null)
        where T : notnull
    {
        Subscriptions.TryAdd(typeof(T), new SubscriptionOptions());
        var subscription = Subscriptions[typeof(T)];
        subscription.Declared.Concurrency = concurrency ?? subscription.Declared.Concurrency;
        subscription.Declared.MaxAttempts = maxAttempts ?? subscription.Declared.MaxAttempts;
        subscription.EveryInstance = everyInstance ?? subscription.EveryInstance;
        return subscription;
    }

    /// <summary>Fires the messages of a type as events in this service.</summary>
    /// <typeparam name="T">
    /// A type with an <see cref="EventNameAttribute"/>. Its <see cref="FormerNameAttribute"/>s are heard too.
    /// </typeparam>
    /// <param name="configure">Changes the settings of the subscription.</param>
    public void Subscribe<T>(Action<SubscriptionOptions> configure)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(configure);
        configure(Subscribe<T>());
    }
}
