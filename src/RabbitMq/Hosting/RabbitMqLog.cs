using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>The log messages of the RabbitMQ transport. Their ids, from 200 to 299, are permanent.</summary>
internal static partial class RabbitMqLog
{
    [LoggerMessage(200, LogLevel.Information, "Connected to RabbitMQ for {Purpose}.")]
    public static partial void Connected(this ILogger logger, string purpose);

    [LoggerMessage(EventId = 201, Message = "RabbitMQ cannot be used for {Purpose}: {Cause} Phased keeps trying.")]
    public static partial void Unavailable(this ILogger logger, LogLevel level, string purpose, string cause, Exception exception);

    [LoggerMessage(202, LogLevel.Warning, "No queue takes {Event} from exchange {Exchange}. Start a service that subscribes to it, or stop publishing it.")]
    public static partial void Unroutable(this ILogger logger, string @event, string exchange);

    [LoggerMessage(203, LogLevel.Warning, "RabbitMQ did not accept {Event}, as when a queue is full or has no leader. Phased keeps trying.")]
    public static partial void NotAccepted(this ILogger logger, string @event);

    [LoggerMessage(204, LogLevel.Warning, "{Event} was fired with qualifiers, which stay in this service. If other services need them, put their values in the event.")]
    public static partial void QualifiersStay(this ILogger logger, string @event);

    [LoggerMessage(205, LogLevel.Warning, "Message {Id} of {Event} failed in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public static partial void MessageFailed(this ILogger logger, string id, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(206, LogLevel.Error, "A message with routing key {RoutingKey} went to {Queue} as {Reason}: {Cause}")]
    public static partial void DeadLettered(this ILogger logger, string routingKey, string queue, string reason, string cause, Exception exception);

    [LoggerMessage(207, LogLevel.Warning, "Message {Id} of {Event} waits for the database, and is tried again in {Delay}.")]
    public static partial void WaitingForDatabase(this ILogger logger, string id, string @event, TimeSpan delay, Exception exception);

    [LoggerMessage(208, LogLevel.Debug, "Message {Id} of {Event} was skipped, because it has been observed already.")]
    public static partial void Duplicate(this ILogger logger, string id, string @event);

    [LoggerMessage(209, LogLevel.Debug, "A channel or connection did not close cleanly.")]
    public static partial void CloseFailed(this ILogger logger, Exception exception);
}
