using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>The log messages about contexts. Their ids, 10 and 100 to 149, are permanent.</summary>
internal static partial class PersistenceLog
{
    [LoggerMessage(100, LogLevel.Warning,
        "{Events} waited for a SaveChanges of {Context} that never came, and so failed. Save that context after the fire, " +
        "name another with In(db), or fire with Standalone().")]
    public static partial void NeverSaved(this ILogger logger, string events, string context);

    [LoggerMessage(101, LogLevel.Debug, "{Context} could not be built at start, so it is checked when it is first used.")]
    public static partial void NotChecked(this ILogger logger, string context, Exception exception);

    [LoggerMessage(102, LogLevel.Warning,
        "What a failed transaction left in {Context} could not be discarded. Do not save that context again.")]
    public static partial void NotDiscarded(this ILogger logger, string context, Exception exception);

    [LoggerMessage(10, LogLevel.Debug,
        "Rolling back failed. The database ends the transaction when its connection closes.", EventName = "RollbackFailed")]
    public static partial void BridgeNotClosed(this ILogger logger, Exception exception);

    [LoggerMessage(110, LogLevel.Information,
        "{Events} will not be fired: the {Entity} that raised them was reloaded, or its change was taken back, before it was saved.")]
    public static partial void RevertedWithEntity(this ILogger logger, string events, string entity);

    [LoggerMessage(111, LogLevel.Information,
        "{Events} fail although their transaction goes on: the changes that they were fired with were discarded.")]
    public static partial void ChangesDiscarded(this ILogger logger, string events);

    [LoggerMessage(112, LogLevel.Warning,
        "{Event} found no transaction or save to join. The factory of {Context} was registered after AddPersistence, " +
        "so a context that is used only in other async methods would be missed. Call AddPersistence after registering the factory. " +
        "This is logged once.")]
    public static partial void FactoryRegisteredLate(this ILogger logger, string @event, string context);

    [LoggerMessage(113, LogLevel.Warning,
        "{Event} joins its scope's {Context}, although a {Other} from a factory has work too. " +
        "Name the context that it is about with In(db). This is logged once for each event.")]
    public static partial void TwoContextsHaveWork(this ILogger logger, string @event, string context, string other);

    [LoggerMessage(114, LogLevel.Warning, "Phased cannot read {State}. {Consequence} This is logged once.")]
    public static partial void UsesFallback(this ILogger logger, string state, string consequence);

    [LoggerMessage(115, LogLevel.Warning,
        "Something has replaced EF's IInterceptors for {Context}. " +
        "Its SavingChanges interceptors now run before the events of entities, and a fire from one may not join the save. " +
        "Add interceptors with AddInterceptors instead.")]
    public static partial void InterceptorsReplaced(this ILogger logger, string context);

    [LoggerMessage(116, LogLevel.Warning,
        "Phased is not hooked into a {Context} that saves a {Entity}, so any events of its entities are not fired. " +
        "{Cause} This is logged once for each class of context and entity, " +
        "and separately for options that are built by hand and by the container.")]
    public static partial void EntityEventsNotFired(this ILogger logger, string context, string entity, string cause);

    [LoggerMessage(117, LogLevel.Error,
        "A rollback could not take back a write to EF Core's in-memory database, " +
        "which isolates no transactions: another context may have changed that entity since. Test this on SQLite.")]
    public static partial void NotUndone(this ILogger logger, Exception exception);
}
