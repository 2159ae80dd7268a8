using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>The log messages of the bus. Their ids, from 1 to 99, are permanent.</summary>
internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Error, "Observer {Observer} failed on {Event} in {Phase}.")]
    public static partial void ObserverFailed(
        this ILogger logger, string observer, string @event, TransactionPhase phase, Exception exception);

    [LoggerMessage(2, LogLevel.Warning,
        "Observer {Observer} failed on {Event} in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public static partial void AttemptFailed(
        this ILogger logger, string observer, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(3, LogLevel.Warning, "{Event} was dropped before it reached observer {Observer}. {Reason}")]
    public static partial void EventDropped(this ILogger logger, string @event, string observer, string reason);

    [LoggerMessage(4, LogLevel.Error, "ObserverFailed could not be fired for observer {Observer}, or did not reach all its observers.")]
    public static partial void NotReported(this ILogger logger, string observer, Exception exception);

    [LoggerMessage(5, LogLevel.Warning,
        "The shutdown timeout passed with {Count} events left for observer {Observer}. Make it durable if it must not miss any.")]
    public static partial void EventsLeft(this ILogger logger, long count, string observer);

    [LoggerMessage(6, LogLevel.Warning, "An observer of {Event} threw, and no transaction could be doomed.")]
    public static partial void CouldNotDoom(this ILogger logger, string @event, Exception exception);

    [LoggerMessage(7, LogLevel.Warning,
        "{Event} has durable observers but was fired outside any transaction, so it is not atomic with any data. " +
        "Fire it in a transaction or before SaveChanges, or say Standalone().")]
    public static partial void DurableWithoutTransaction(this ILogger logger, string @event);

    [LoggerMessage(8, LogLevel.Warning, "Listeners will not hear this {Event}, because its outcome cannot be known.")]
    public static partial void ListenersSkipped(this ILogger logger, string @event, Exception exception);

    [LoggerMessage(9, LogLevel.Error, "It is unknown whether the transaction of {Events} committed. No AfterSuccess or AfterFailure observer runs.")]
    public static partial void InDoubt(this ILogger logger, string events);

    [LoggerMessage(10, LogLevel.Debug, "Rolling back failed. The database ends the transaction when its connection closes.")]
    public static partial void RollbackFailed(this ILogger logger, Exception exception);

    [LoggerMessage(11, LogLevel.Debug, "{Registration} could not be resolved to see whether it is observer class {Class}.")]
    public static partial void ProbeFailed(this ILogger logger, string registration, string @class, Exception exception);

    [LoggerMessage(12, LogLevel.Error, "The after-phases of a transaction stopped early.")]
    public static partial void AfterPhasesFailed(this ILogger logger, Exception exception);

    [LoggerMessage(13, LogLevel.Debug, "A carrier refused the values of a failed event, so its ObserverFailed carries none.")]
    public static partial void NotRestored(this ILogger logger, Exception exception);

    [LoggerMessage(14, LogLevel.Warning,
        "The queue of observer {Observer} keeps growing: it has {Count} events. " +
        "At EventOptions.MaxQueueMemoryPercent or MaxQueueOverflow it will refuse more. " +
        "Look for observers that fire each other's events, raise its Concurrency, or make it durable.")]
    public static partial void QueueGrows(this ILogger logger, string observer, long count);

    [LoggerMessage(15, LogLevel.Error,
        "The queue of observer {Observer} has refused {Count} events since it was last empty. " +
        "Only the first {Logged} are logged one by one.")]
    public static partial void EventsRefused(this ILogger logger, string observer, long count, int logged);

    [LoggerMessage(16, LogLevel.Warning,
        "Observer {Observer} is durable, but an ObserverFailed cannot be stored. " +
        "It hears the reports of this process as a background observer. " +
        "Remove Durable, and fire an event of your own for what must be stored.")]
    public static partial void ReportsAreNotStored(this ILogger logger, string observer);

    [LoggerMessage(17, LogLevel.Warning,
        "The provider is being disposed with {Count} events queued, and this container gives no services any more, " +
        "so observers that need one will fail. Stop the host before it is disposed.")]
    public static partial void DrainsWithoutServices(this ILogger logger, long count);

    [LoggerMessage(18, LogLevel.Warning,
        "{Service} could not be resolved to see whether it is observer class {Class}. " +
        "Until it can, the observers run on an instance that Phased builds. Register the class as itself too.")]
    public static partial void InstanceUnknown(this ILogger logger, string service, string @class, Exception exception);

    [LoggerMessage(19, LogLevel.Warning, "A listener of Phased's metrics threw when a lost event of observer {Observer} was counted.")]
    public static partial void NotCounted(this ILogger logger, string observer, Exception exception);

    [LoggerMessage(20, LogLevel.Information,
        "{Deliveries} are not delivered until all hosted services have started. " +
        "A service that waits for one in StartAsync never starts: wait in ExecuteAsync of a BackgroundService instead.")]
    public static partial void WaitingForStart(this ILogger logger, string deliveries);

    [LoggerMessage(21, LogLevel.Error, "The OnFailure of observer {Observer} threw, so the usual retry applies.")]
    public static partial void OnFailureThrew(this ILogger logger, ObserverInfo observer, Exception exception);

    [LoggerMessage(22, LogLevel.Warning,
        "{Event} is scheduled, but has no durable observer or publisher, so nothing waits for its DueAt. " +
        "Set Durable = true on the observer that should wait.")]
    public static partial void NothingWaits(this ILogger logger, string @event);

    [LoggerMessage(50, LogLevel.Warning,
        "The calls of the observers of {Event} could not be compiled. They go on working, a few nanoseconds slower.")]
    public static partial void NotUnrolled(this ILogger logger, string @event, Exception exception);

    [LoggerMessage(60, LogLevel.Debug, "The database could not be asked whether it had ended a transaction by itself.")]
    public static partial void NotProbed(this ILogger logger, Exception exception);

    [LoggerMessage(61, LogLevel.Debug, "The database could not be asked how a commit has ended whose reply was lost.")]
    public static partial void CommitNotChecked(this ILogger logger, Exception exception);

    [LoggerMessage(62, LogLevel.Warning,
        "The reply to a commit was lost. The database says that the outcome is {Outcome}. Its events: {Events}.")]
    public static partial void CommitChecked(this ILogger logger, string events, TransactionOutcome outcome, Exception? exception);

    [LoggerMessage(63, LogLevel.Error, "An interceptor threw when it was told of a commit whose reply had been lost. The commit stands.")]
    public static partial void InterceptorFailed(this ILogger logger, Exception exception);
}
