using Microsoft.Extensions.Logging;

namespace Phased.Dashboard;

/// <summary>Its id is among the dashboard's, and permanent.</summary>
internal static partial class OutboxReaderLog
{
    // Each open page asks every few seconds, and shows the cause itself.
    [LoggerMessage(302, LogLevel.Debug, "The dashboard could not read the outbox.")]
    public static partial void OutboxUnreadable(this ILogger logger, Exception exception);
}
