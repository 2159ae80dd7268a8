using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>The log messages of the bus. Their ids, from 1 to 99, are permanent.</summary>
internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Error, "Observer {Observer} failed on {Event} in {Phase}.")]
    public static partial void ObserverFailed(this ILogger logger, string observer, string @event, TransactionPhase phase, Exception exception);

    [LoggerMessage(2, LogLevel.Warning, "Observer {Observer} failed on {Event} in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public static partial void AttemptFailed(this ILogger logger, string observer, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(3, LogLevel.Warning, "{Event} was dropped before it reached observer {Observer}. {Reason}")]
    public static partial void EventDropped(this ILogger logger, string @event, string observer, string reason);

    [LoggerMessage(4, LogLevel.Error, "ObserverFailed could not be fired for observer {Observer}.")]
    public static partial void NotReported(this ILogger logger, string observer, Exception exception);

    [LoggerMessage(5, LogLevel.Warning, "The shutdown timeout passed with {Count} events left for observer {Observer}. Make it durable if it must not miss any.")]
    public static partial void EventsLeft(this ILogger logger, long count, string observer);

    [LoggerMessage(6, LogLevel.Warning, "An observer of {Event} threw, and no transaction could be doomed.")]
    public static partial void CouldNotDoom(this ILogger logger, string @event, Exception exception);

    [LoggerMessage(7, LogLevel.Warning, "{Event} has durable observers but was fired outside any transaction, so it is not atomic with any data. Fire it in a transaction or before SaveChanges, or say Standalone().")]
    public static partial void DurableWithoutTransaction(this ILogger logger, string @event);

    [LoggerMessage(8, LogLevel.Warning, "Listeners will not hear this {Event}, because its outcome cannot be known.")]
    public static partial void ListenersSkipped(this ILogger logger, string @event, Exception exception);

    [LoggerMessage(9, LogLevel.Error, "It is unknown whether the transaction of {Events} committed. Only AfterCompletion observers run.")]
    public static partial void InDoubt(this ILogger logger, string events);

    [LoggerMessage(10, LogLevel.Debug, "Rolling back failed. The database ends the transaction when its connection closes.")]
    public static partial void RollbackFailed(this ILogger logger, Exception exception);

    [LoggerMessage(11, LogLevel.Debug, "{Registration} could not be resolved to see whether it is observer class {Class}.")]
    public static partial void ProbeFailed(this ILogger logger, string registration, string @class, Exception exception);

    [LoggerMessage(12, LogLevel.Error, "The after-phases of a transaction stopped early.")]
    public static partial void AfterPhasesFailed(this ILogger logger, Exception exception);

    [LoggerMessage(13, LogLevel.Debug, "A carrier refused the values of a failed event, so its ObserverFailed carries none.")]
    public static partial void NotRestored(this ILogger logger, Exception exception);

    [LoggerMessage(50, LogLevel.Warning, "The calls of the observers of {Event} could not be compiled. They go on working, a few nanoseconds slower.")]
    public static partial void NotUnrolled(this ILogger logger, string @event, Exception exception);
}
