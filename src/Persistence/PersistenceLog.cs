using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>The log messages about contexts. Their ids, from 100 to 149, are permanent.</summary>
internal static partial class PersistenceLog
{
    [LoggerMessage(100, LogLevel.Warning, "{Events} waited for a SaveChanges of {Context} that never came, and so failed. Save after the fire, or fire with Standalone().")]
    public static partial void NeverSaved(this ILogger logger, string events, string context);

    [LoggerMessage(101, LogLevel.Debug, "{Context} could not be built at start, so it is checked when it is first used.")]
    public static partial void NotChecked(this ILogger logger, string context, Exception exception);

    [LoggerMessage(102, LogLevel.Warning, "What a failed transaction left in {Context} could not be discarded. Do not save that context again.")]
    public static partial void NotDiscarded(this ILogger logger, string context, Exception exception);
}
