using System.Diagnostics;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>
/// Stands around EF's logger of transactions, which is all that EF calls when an open connection meets a
/// <c>TransactionScope</c>.
/// </summary>
internal sealed class EnlistmentHook(IDiagnosticsLogger inner, HookedContext context)
    : IDiagnosticsLogger<DbLoggerCategory.Database.Transaction>
{
    public ILoggingOptions Options => inner.Options;

    public ILogger Logger => inner.Logger;

    public LoggingDefinitions Definitions => inner.Definitions;

    public DiagnosticSource DiagnosticSource => inner.DiagnosticSource;

    public IDbContextLogger DbContextLogger => inner.DbContextLogger;

    public IInterceptors? Interceptors => inner.Interceptors;

    /// <param name="services">EF's own services.</param>
    /// <param name="loggers">EF's registration of its loggers.</param>
    public static void AddTo(IServiceCollection services, ServiceDescriptor loggers)
    {
        var loggerType = loggers.ImplementationType!.MakeGenericType(typeof(DbLoggerCategory.Database.Transaction));
        services.AddScoped(loggerType);
        services.AddScoped<IDiagnosticsLogger<DbLoggerCategory.Database.Transaction>>(scope => new EnlistmentHook(
            (IDiagnosticsLogger)scope.GetRequiredService(loggerType), scope.GetRequiredService<HookedContext>()));
    }

    public bool ShouldLogSensitiveData() => inner.ShouldLogSensitiveData();

    public bool ShouldLog(EventDefinitionBase definition)
    {
        // EF asks this just before it enlists a connection.
        if (definition.EventId == RelationalEventId.AmbientTransactionEnlisted)
        {
            AbortedScopeGuard.ThrowIfAborted(context);
        }

        // With this warning, which it treats as an error, EF refuses a provider that cannot enlist. In a scope a bridge takes
        // over. Ignoring the warning altogether would also make EnlistTransaction do nothing, silently.
        var isBridged = definition.EventId == RelationalEventId.AmbientTransactionWarning
            && AmbientTransactions.Peek() is not null
            && context.EmbeddedDatabase is not null;
        return !isBridged && inner.ShouldLog(definition);
    }
}
