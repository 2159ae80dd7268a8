using Microsoft.Extensions.Logging;

namespace Phased.Outbox;

/// <summary>The log messages of the outbox. Their ids, from 150 to 199, are permanent.</summary>
internal static partial class OutboxLog
{
    [LoggerMessage(150, LogLevel.Warning,
        "Durable observer {Observer} failed on {Event} in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public static partial void DurableAttemptFailed(
        this ILogger logger, string observer, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(151, LogLevel.Warning,
        "{Event} for observer {Observer} is now dead letter {Id}, after {Attempts} attempts. Retry or discard it in the dashboard, " +
        "or with IDeliveries.")]
    public static partial void BecameDeadLetter(this ILogger logger, string @event, string observer, Guid id, int attempts);

    [LoggerMessage(152, LogLevel.Error,
        "There are rows in {Outbox} for observer {Observer}, which this instance does not know. They are left alone. " +
        "If the observer was renamed, give it a [FormerName]. If it published to a broker, " +
        "publish to that place in that format again until they are sent.")]
    public static partial void UnknownObserver(this ILogger logger, object outbox, string observer);

    [LoggerMessage(153, LogLevel.Error,
        "There are rows in {Outbox} for observer {Observer} in format {Format}, which this version cannot read. " +
        "They are left alone for a newer one.")]
    public static partial void UnknownFormat(this ILogger logger, object outbox, string observer, long format);

    [LoggerMessage(154, LogLevel.Warning, "The worker cannot use {Outbox}, and keeps trying. This is logged once a minute.")]
    public static partial void DatabaseFailed(this ILogger logger, object outbox, Exception exception);

    [LoggerMessage(155, LogLevel.Information, "The worker can use {Outbox} again.")]
    public static partial void DatabaseIsBack(this ILogger logger, object outbox);

    [LoggerMessage(156, LogLevel.Warning,
        "The lease on {Event} was lost while observer {Observer} ran, so another instance has the row. " +
        "If this instance was healthy, lengthen Outbox.Lease.")]
    public static partial void LeaseLost(this ILogger logger, string @event, string observer);

    [LoggerMessage(157, LogLevel.Warning, "The delivery of {Event} to observer {Observer} could not start. The row goes back untried.")]
    public static partial void CouldNotStart(this ILogger logger, string @event, string observer, Exception exception);

    [LoggerMessage(158, LogLevel.Warning,
        "The shutdown timeout passed with {Count} calls of durable observer {Observer} running. They are cancelled, " +
        "and their events will be delivered again.")]
    public static partial void CallsCancelled(this ILogger logger, int count, string observer);

    [LoggerMessage(159, LogLevel.Warning, "The tenants could not be listed. Those that are known are still served.")]
    public static partial void TenantsNotListed(this ILogger logger, Exception exception);

    [LoggerMessage(160, LogLevel.Error, "{Context} could not be built for a listed tenant, whose outbox is therefore not read.")]
    public static partial void TenantUnreachable(this ILogger logger, string context, Exception exception);

    [LoggerMessage(161, LogLevel.Debug, "The worker's connection to {Outbox} could not be closed.")]
    public static partial void DisconnectFailed(this ILogger logger, object outbox, Exception exception);

    [LoggerMessage(162, LogLevel.Debug, "A statement on {Outbox} failed, and is tried again.", EventName = "ChoreFailed")]
    public static partial void StatementFailed(this ILogger logger, object outbox, Exception exception);

    [LoggerMessage(163, LogLevel.Debug, "The outbox's metrics could not be read.")]
    public static partial void MetricsNotRead(this ILogger logger, Exception exception);

    [LoggerMessage(164, LogLevel.Warning,
        "{Context} cannot be built outside a request. If it has an outbox, that is neither written nor read until it can be.")]
    public static partial void ContextUnbuilt(this ILogger logger, string context, Exception exception);

    [LoggerMessage(165, LogLevel.Debug, "{Context} could not be built in the firing scope either.")]
    public static partial void ContextStillUnbuilt(this ILogger logger, string context, Exception exception);

    [LoggerMessage(166, LogLevel.Warning,
        "A TransactionScope was aborted after rows were written to {Outbox}. If the application's connection was still open, " +
        "or came from another pool, the transaction had two and needed a distributed commit. Get connections as AddOutbox does, " +
        "and close them before the scope is disposed.")]
    public static partial void ScopeAborted(this ILogger logger, object outbox);

    [LoggerMessage(167, LogLevel.Warning,
        "The tables of {Outbox} could not be created, because its database could not be reached. Each use of it tries again.")]
    public static partial void TablesNotCreated(this ILogger logger, object outbox, Exception exception);

    [LoggerMessage(168, LogLevel.Warning,
        "Durable observer {Observer} failed on a batch of {Count} events, which are now tried singly. That costs no attempt.")]
    public static partial void BatchFailed(this ILogger logger, string observer, int count, Exception exception);

    [LoggerMessage(169, LogLevel.Warning,
        "Observer {Observer} has been running on {Event}, row {Id} of {Outbox}, for over the lease of {Lease}. " +
        "While all its calls are this slow, its other rows are left to other instances. If it hangs, " +
        "give it a Timeout and have it heed its token; if not, lengthen Outbox.Lease.")]
    public static partial void CallIsSlow(this ILogger logger, string observer, string @event, Guid id, object outbox, TimeSpan lease);

    [LoggerMessage(170, LogLevel.Information, "The slow call of observer {Observer} on {Event} has ended, after {Duration}.")]
    public static partial void SlowCallEnded(this ILogger logger, string observer, string @event, TimeSpan duration);

    [LoggerMessage(171, LogLevel.Warning,
        "The call of observer {Observer} on the ordered {Event} is cancelled, " +
        "because its lease in {Outbox} could not be renewed and another instance may go on with its key. That costs no attempt.")]
    public static partial void CallCutOff(this ILogger logger, string observer, string @event, object outbox);

    [LoggerMessage(172, LogLevel.Error,
        "There are rows in {Outbox} for observer {Observer} of an event named {Event}, which this instance does not know. " +
        "They are left for one that does. If the event was renamed, give it a [FormerName].")]
    public static partial void UnknownEvent(this ILogger logger, object outbox, string observer, string @event);

    [LoggerMessage(173, LogLevel.Warning,
        "Another transaction has kept row {Id} of observer {Observer} in {Outbox}, or its order key, locked for over a lease. " +
        "The row waits, and others go on. End that transaction.")]
    public static partial void RowIsLocked(this ILogger logger, Guid id, string observer, object outbox);

    [LoggerMessage(174, LogLevel.Error,
        "The database refuses to store what became of row {Id} of observer {Observer} in {Outbox}. It is tried again, " +
        "and other rows go on. Remove the cause, or delete the row. This is logged once a minute.")]
    public static partial void RowIsRefused(this ILogger logger, Guid id, string observer, object outbox, Exception exception);

    [LoggerMessage(175, LogLevel.Warning,
        "What became of row {Id} of observer {Observer} in {Outbox} could not be stored before the stop. " +
        "It is delivered again when its lease has run out.")]
    public static partial void RowLeftToItsLease(this ILogger logger, Guid id, string observer, object outbox);

    [LoggerMessage(176, LogLevel.Information,
        "Each of the {Count} databases of {Source} keeps a connection while it is idle, " +
        "because it cannot be polled without its pool. To avoid that, connect with a connection string, " +
        "and not through a data source or a pooled context.")]
    public static partial void IdleTenantsKeepConnections(this ILogger logger, int count, string source);

    [LoggerMessage(177, LogLevel.Warning,
        "A replay found nothing, because no outbox has a journal to keep what it has delivered. " +
        "Call model.AddOutbox().AddEventJournal(), or without EF Core set OutboxOptions.Journal.")]
    public static partial void NothingToReplay(this ILogger logger);

    [LoggerMessage(178, LogLevel.Information,
        "The database of {Source} is in memory, so the rows of its outbox are kept in memory too, and end with it. " +
        "This is logged once.")]
    public static partial void RowsAreInMemory(this ILogger logger, string source);

    [LoggerMessage(179, LogLevel.Debug,
        "The server of {Outbox} would not describe itself. So an absent row does not prove that a commit has failed, " +
        "and no save is committed in one round trip.")]
    public static partial void ServerNotDescribed(this ILogger logger, object outbox, Exception exception);
}
