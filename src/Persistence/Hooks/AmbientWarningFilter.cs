using System.Diagnostics;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics.Internal;
using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>
/// EF refuses to use SQLite in a <c>TransactionScope</c>, by a warning that it treats as an error. This lifts the refusal
/// only where the bridge takes over: other providers keep it, and so does <c>EnlistTransaction</c>.
/// It also keeps an open connection out of a scope that has been rolled back.
/// </summary>
internal sealed class AmbientWarningFilter(
    ILoggerFactory loggers,
    ILoggingOptions logging,
    DiagnosticSource diagnostics,
    LoggingDefinitions definitions,
    IDbContextLogger contextLogger,
    IInterceptors interceptors,
    ContextSession session)
    : DiagnosticsLogger<DbLoggerCategory.Database.Transaction>(loggers, logging, diagnostics, definitions, contextLogger, interceptors), IDiagnosticsLogger
{
    bool IDiagnosticsLogger.ShouldLog(EventDefinitionBase definition)
    {
        // EF asks this just before it enlists a connection in a scope. No interceptor is called at that point.
        if (definition.EventId == RelationalEventId.AmbientTransactionEnlisted)
        {
            AbortedScopeGuard.ThrowIfAborted(session);
        }

        if (definition.EventId == RelationalEventId.AmbientTransactionWarning && session.IsSqlite && AmbientTransactions.Peek() is not null)
        {
            return false;
        }

        return definition.WarningBehavior == WarningBehavior.Throw
            || (definition.WarningBehavior != WarningBehavior.Ignore && Logger.IsEnabled(definition.Level));
    }
}
