using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased.Messaging;

/// <summary>What publishing and receiving share for one broker in one provider.</summary>
internal sealed class Broker
{
    public Broker(BrokerDriver driver, IServiceProvider root)
    {
        Driver = driver;
        Limits = root.GetRequiredService<IOptions<EventOptions>>().Value;
        Log = new(root.GetRequiredService<PhasedLog>().For(driver.GetType().Assembly.GetName().Name!), driver.Name);
        Json = new(driver.Options, Limits);
        Spans = new(driver);
        Source = Uri.EscapeDataString(driver.Options.Service);
        FormatSettings = new(driver.CloudEventsPrefix, Limits.MaxPayloadDepth);
    }

    public BrokerDriver Driver { get; }

    public MessagingOptions Options => Driver.Options;

    public EventOptions Limits { get; }

    public MessagingLog Log { get; }

    public EventJson Json { get; }

    public MessageSpans Spans { get; }

    /// <summary>The service's name as a URI reference.</summary>
    public string Source { get; }

    public FormatSettings FormatSettings { get; }

    public OwnEvents OwnEvents { get; } = new();

    /// <summary>Returns the error for a message of this size, if it is too large.</summary>
    public InvalidDataException? FindExcess(string name, int bytes) => bytes <= Limits.MaxPayloadBytes ? null : new(
        $"The message of {name} is too large: it has {bytes} bytes, " +
        $"and {nameof(EventOptions)}.{nameof(Limits.MaxPayloadBytes)} is {Limits.MaxPayloadBytes}. " +
        "Send a reference to the data instead, or raise the limit in every service.");
}
