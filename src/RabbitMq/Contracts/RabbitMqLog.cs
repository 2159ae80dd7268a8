using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>The log messages of the RabbitMQ transport. Their ids, from 200 to 299, are permanent.</summary>
internal sealed partial class RabbitMqLog(ILogger logger)
{
    [LoggerMessage(200, LogLevel.Information, "Connected to RabbitMQ for {Purpose}.")]
    public partial void Connected(string purpose);

    [LoggerMessage(EventId = 201, Message = "RabbitMQ cannot be used for {Purpose}: {Cause} Phased keeps trying.")]
    public partial void Unavailable(LogLevel level, string purpose, string cause, Exception exception);

    [LoggerMessage(202, LogLevel.Warning,
        "No queue takes {Event} from exchange {Exchange}. Start a service that subscribes to it, or stop publishing it.")]
    public partial void Unroutable(string @event, string exchange);

    [LoggerMessage(203, LogLevel.Warning, "RabbitMQ did not accept {Event}, as when a queue is full or has no leader. Phased keeps trying.")]
    public partial void NotAccepted(string @event);

    [LoggerMessage(204, LogLevel.Warning,
        "{Event} was fired with qualifiers, which stay in this service. If other services need them, put their values in the event.")]
    public partial void QualifiersStay(string @event);

    [LoggerMessage(205, LogLevel.Warning,
        "Message {Id} of {Event} failed in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public partial void MessageFailed(string id, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(206, LogLevel.Error, "A message with routing key {RoutingKey} went to {Queue} as {Reason}: {Cause}")]
    public partial void DeadLettered(string routingKey, string queue, string reason, string cause, Exception exception);

    [LoggerMessage(207, LogLevel.Warning, "Message {Id} of {Event} waits for the database, and is tried again in {Delay}.")]
    public partial void WaitingForDatabase(string id, string @event, TimeSpan delay, Exception exception);

    [LoggerMessage(208, LogLevel.Debug, "Message {Id} of {Event} was skipped, because it has been observed already.")]
    public partial void Duplicate(string id, string @event);

    [LoggerMessage(209, LogLevel.Debug, "A channel or connection did not close cleanly.")]
    public partial void CloseFailed(Exception exception);
}
