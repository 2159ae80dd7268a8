using System.Text.Json;

namespace Phased;

/// <summary>Which events this service exchanges with others, and through which broker. Invalid settings fail at start.</summary>
public sealed class RabbitMqOptions
{
    /// <summary>The broker, as an <c>amqp</c> or <c>amqps</c> URI. Leave it out to use the application's registered <c>IConnection</c>.</summary>
    public Uri? Uri { get; set; }

    /// <summary>The name of this service, the same on all its instances. It names the queues and is the <c>source</c> of its messages.</summary>
    public string Service { get; set; } = "";

    /// <summary>The topic exchange that the services share. The default is <c>phased</c>.</summary>
    public string Exchange { get; set; } = "phased";

    /// <summary>How many messages an instance fetches ahead of those that it is working on. The default is 32.</summary>
    public int Prefetch { get; set; } = 32;

    /// <summary>The wait before a received message's second attempt. It doubles, up to a minute. The default is half a second.</summary>
    public TimeSpan FirstRetryDelay { get; set; } = TimeSpan.FromMilliseconds(500);

    /// <summary>How the <c>data</c> of a message is written and read. It starts from the web defaults.</summary>
    public JsonSerializerOptions JsonOptions { get; } = new(JsonSerializerDefaults.Web) { IncludeFields = true };

    internal HashSet<Type> Published { get; } = [];

    internal Dictionary<Type, SubscriptionOptions> Subscriptions { get; } = [];

    /// <summary>Sends each committed event of a type to the exchange. A subclass goes as its nearest published class.</summary>
    /// <typeparam name="T">A type with an <see cref="EventNameAttribute"/>, which is the routing key.</typeparam>
    public void Publish<T>()
        where T : notnull => Published.Add(typeof(T));

    /// <summary>Fires the messages of a type as events in this service.</summary>
    /// <typeparam name="T">A type with an <see cref="EventNameAttribute"/>. Its <see cref="FormerNameAttribute"/>s are heard too.</typeparam>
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
    /// <typeparam name="T">A type with an <see cref="EventNameAttribute"/>. Its <see cref="FormerNameAttribute"/>s are heard too.</typeparam>
    /// <param name="configure">Changes the settings of the subscription.</param>
    public void Subscribe<T>(Action<SubscriptionOptions> configure)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(configure);
        configure(Subscribe<T>());
    }
}
