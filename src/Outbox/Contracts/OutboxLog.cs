using Microsoft.Extensions.Logging;

namespace Phased.Outbox;

/// <summary>The log messages of the outbox. Their ids, from 150 to 199, are permanent.</summary>
internal static partial class OutboxLog
{
    [LoggerMessage(150, LogLevel.Warning, "Durable observer {Observer} failed on {Event} in attempt {Attempt} of {MaxAttempts}, and is tried again in {Delay}.")]
    public static partial void DurableAttemptFailed(this ILogger logger, string observer, string @event, int attempt, int maxAttempts, TimeSpan delay, Exception exception);

    [LoggerMessage(151, LogLevel.Warning, "{Event} for observer {Observer} is now dead letter {Id}, after {Attempts} attempts. Retry or discard it with IOutbox, or without EF Core with OutboxAdmin.")]
    public static partial void BecameDeadLetter(this ILogger logger, string @event, string observer, Guid id, int attempts);

    [LoggerMessage(152, LogLevel.Error, "There are rows in {Outbox} for observer {Observer}, which this instance does not know. They are left alone. If the observer was renamed, give it a [FormerName].")]
    public static partial void UnknownObserver(this ILogger logger, object outbox, string observer);

    [LoggerMessage(153, LogLevel.Error, "There are rows in {Outbox} for observer {Observer} in format {Format}, which this version cannot read. They are left alone for a newer one.")]
    public static partial void UnknownFormat(this ILogger logger, object outbox, string observer, long format);

    [LoggerMessage(154, LogLevel.Warning, "The worker cannot use {Outbox}, and keeps trying. This is logged once a minute.")]
    public static partial void DatabaseFailed(this ILogger logger, object outbox, Exception exception);

    [LoggerMessage(155, LogLevel.Information, "The worker can use {Outbox} again.")]
    public static partial void DatabaseIsBack(this ILogger logger, object outbox);

    [LoggerMessage(156, LogLevel.Warning, "The lease on {Event} was lost while observer {Observer} ran, so another instance has the row. If this instance was healthy, lengthen Outbox.Lease.")]
    public static partial void LeaseLost(this ILogger logger, string @event, string observer);

    [LoggerMessage(157, LogLevel.Warning, "The delivery of {Event} to observer {Observer} could not start. The row goes back untried.")]
    public static partial void CouldNotStart(this ILogger logger, string @event, string observer, Exception exception);

    [LoggerMessage(158, LogLevel.Warning, "The shutdown timeout passed with {Count} calls of durable observer {Observer} running. They are cancelled, and their events will be delivered again.")]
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

    [LoggerMessage(164, LogLevel.Warning, "{Context} cannot be built outside a request. If it has an outbox, that is neither written nor read until it can be.")]
    public static partial void ContextUnbuilt(this ILogger logger, string context, Exception exception);

    [LoggerMessage(165, LogLevel.Debug, "{Context} could not be built in the firing scope either.")]
    public static partial void ContextStillUnbuilt(this ILogger logger, string context, Exception exception);

    [LoggerMessage(166, LogLevel.Warning, "A TransactionScope was aborted after rows were written to {Outbox}. If the application's connection was still open, or came from another pool, the transaction had two and needed a distributed commit. Get connections as AddOutbox does, and close them before the scope is disposed.")]
    public static partial void ScopeAborted(this ILogger logger, object outbox);

    [LoggerMessage(167, LogLevel.Warning, "The tables of {Outbox} could not be created, because its database could not be reached. Each use of it tries again.")]
    public static partial void TablesNotCreated(this ILogger logger, object outbox, Exception exception);
}
