using Microsoft.Extensions.Logging;

namespace Phased.Events.Node;

/// <summary>What became of the events, and what was logged. The process prints it as its result.</summary>
public sealed class Tally : ILoggerProvider, ILogger
{
    private long _handled;
    private long _reported;
    private long _logEntries;

    public long Handled => _handled;

    public long Reported => _reported;

    public long LogEntries => _logEntries;

    public string? FirstWarning { get; private set; }

    public long HeapAtFirstWarning { get; private set; }

    public string? FirstReport { get; private set; }

    public long HeapAtFirstReport { get; private set; }

    public void CountHandled() => Interlocked.Increment(ref _handled);

    public void CountReport(Exception reason)
    {
        if (Interlocked.Increment(ref _reported) == 1)
        {
            FirstReport = reason.Message;
            HeapAtFirstReport = GC.GetTotalMemory(forceFullCollection: true);
        }
    }

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (Interlocked.Increment(ref _logEntries) == 1)
        {
            FirstWarning = formatter(state, exception);
            HeapAtFirstWarning = GC.GetTotalMemory(forceFullCollection: true);
        }
    }

    public bool IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Warning;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public ILogger CreateLogger(string categoryName) => this;

    public void Dispose()
    {
    }
}
