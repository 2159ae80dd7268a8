using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace Phased.Extensibility;

/// <summary>The logger of the category <c>Phased</c>. It never throws: on a transaction's timer thread that would end the process.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class PhasedLog : ILogger
{
    private readonly IServiceProvider _root;

    // Resolved late, because a logging provider may itself take an IEvent<T>.
    private readonly Lazy<ILogger> _logger;

    internal PhasedLog(IServiceProvider root)
        : this(root, "Phased")
    {
    }

    private PhasedLog(IServiceProvider root, string category)
    {
        _root = root;
        _logger = new(() => root.GetService<ILoggerFactory>()?.CreateLogger(category) ?? NullLogger.Instance, LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>Returns a logger of another category that never throws either, and that works while the provider is being disposed.</summary>
    public ILogger For(string category)
    {
        var log = new PhasedLog(_root, category);
        log.Prepare();
        return log;
    }

    /// <summary>Gets the logger now, because a provider that is being disposed gives none.</summary>
    internal void Prepare() => Try(static _ => true);

    bool ILogger.IsEnabled(LogLevel logLevel) => Try(logger => logger.IsEnabled(logLevel));

    IDisposable? ILogger.BeginScope<TState>(TState state) => Try(logger => logger.BeginScope(state));

    void ILogger.Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
        Try(logger =>
        {
            logger.Log(logLevel, eventId, state, exception, formatter);
            return true;
        });

    private T? Try<T>(Func<ILogger, T> use)
    {
        try
        {
            return use(_logger.Value);
        }
        catch (Exception broken)
        {
            System.Diagnostics.Trace.TraceError("Phased could not write to the log: {0}", broken);
            return default;
        }
    }
}
