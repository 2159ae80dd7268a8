using Microsoft.Extensions.Logging;

namespace Phased.Messaging;

/// <summary>The log messages of one broker. Their ids, from 200 to 299, are permanent, and the same for all brokers.</summary>
internal sealed partial class MessagingLog(ILogger logger, string broker)
{
    public void Connected(string purpose) => Connected(broker, purpose);

    public void Unavailable(LogLevel level, string purpose, string cause, Exception exception) =>
        Unavailable(level, broker, purpose, cause, exception);

    public void NotAccepted(LogLevel level, string @event, string cause, Exception exception) =>
        NotAccepted(level, broker, @event, cause, exception);

    [LoggerMessage(202, LogLevel.Warning,
        "No queue takes {Event} from exchange {Exchange}. Start a service that subscribes to it, or set RequireSubscriber to false.")]
    public partial void Unroutable(string @event, string exchange);

    [LoggerMessage(204, LogLevel.Warning,
        "{Event} was fired with qualifiers, which stay in this service. If other services need them, put their values in the event.")]
    public partial void QualifiersStay(string @event);

    [LoggerMessage(205, LogLevel.Warning,
        "Message {Id} of {Event} failed in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public partial void MessageFailed(string id, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(206, LogLevel.Error, "A message of {RoutingKey} went to {Queue} as {Reason}: {Cause}")]
    public partial void DeadLettered(string routingKey, string queue, string reason, string cause, Exception exception);

    [LoggerMessage(207, LogLevel.Warning, "Messages of {Event} wait for the database, which is tried again in {Delay}.")]
    public partial void WaitingForDatabase(string @event, TimeSpan delay, Exception exception);

    [LoggerMessage(208, LogLevel.Debug, "Message {Id} of {Event} was skipped, because it has been observed already.")]
    public partial void Duplicate(string id, string @event);

    [LoggerMessage(210, LogLevel.Information,
        "Messages of {Event} in {Place} are skipped, since this service has no such subscription. "
        + "If it should hear them, give the type that name.")]
    public partial void Skipped(string @event, string place);

    [LoggerMessage(200, LogLevel.Information, "Connected to {Broker} for {Purpose}.")]
    private partial void Connected(string broker, string purpose);

    [LoggerMessage(EventId = 201, Message = "{Broker} cannot be used for {Purpose}: {Cause} Phased keeps trying.")]
    private partial void Unavailable(LogLevel level, string broker, string purpose, string cause, Exception exception);

    [LoggerMessage(EventId = 203, Message = "{Broker} did not accept {Event}: {Cause} Phased keeps trying.")]
    private partial void NotAccepted(LogLevel level, string broker, string @event, string cause, Exception exception);
}
