using System.Text.Json;
using Microsoft.Extensions.Logging;

namespace Phased.Outbox.Node;

/// <summary>Tells the test what happens: notes on the standard output, and warnings on the standard error.</summary>
public sealed class Reporter(NodeSettings settings) : ILoggerProvider, ILogger
{
    /// <summary>The line is in the pipe when this returns, so a kill cannot lose it.</summary>
    public void Note(NoteKind kind, string tenant = "", string observer = "", long[]? facts = null) =>
        Console.WriteLine(JsonSerializer.Serialize(new Note(kind, settings.Number, DateTime.UtcNow, tenant, observer, facts ?? [])));

    public void Warn(string text, Exception? exception)
    {
        var cause = exception?.GetBaseException();
        var line = $"{DateTime.UtcNow:HH:mm:ss.fff} {text} {cause?.GetType().Name} {cause?.Message}";
        Console.Error.WriteLine(string.Concat(line.Select(character => char.IsControl(character) ? ' ' : character)));
    }

    public ILogger CreateLogger(string categoryName) => this;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Warning;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (IsEnabled(logLevel) && exception is not PlannedException)
        {
            Warn(formatter(state, exception), exception);
        }
    }

    public void Dispose()
    {
    }
}
