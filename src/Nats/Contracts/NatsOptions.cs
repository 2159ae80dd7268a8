namespace Phased.Messaging;

/// <summary>Which events this service exchanges with others through NATS JetStream. Invalid settings fail at start.</summary>
public sealed class NatsOptions : MessagingOptions
{
    /// <summary>
    /// The server, such as <c>nats://host:4222</c>, or several with commas between them. Leave it and <see cref="ClientOptions"/> out
    /// to use the application's registered <see cref="INatsConnection"/> or <see cref="INatsClient"/>.
    /// </summary>
    public string? Url { get; set; }

    /// <summary>The client's own settings, such as TLS and credentials. <see cref="Url"/> beats their URL.</summary>
    public NatsOpts? ClientOptions { get; set; }

    /// <summary>What stands before an event's name in its subject, unless its type says otherwise. The default is <c>phased</c>.</summary>
    public string SubjectPrefix { get; set; } = "phased";

    /// <summary>
    /// How long the server waits before it delivers again what a dead instance held. It does not limit an observer's time.
    /// A consumer that exists keeps its own value. The default is 15 seconds.
    /// </summary>
    public TimeSpan AckWait { get; set; } = TimeSpan.FromSeconds(15);

    /// <summary>
    /// Sets the replicas and limits of each stream that Phased creates. By default messages are kept for 7 days.
    /// Dead letters never expire or make way for others, whatever it sets.
    /// </summary>
    public Action<StreamConfig>? ConfigureStream { get; set; }
}
