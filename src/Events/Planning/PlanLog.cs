using Microsoft.Extensions.Logging;

namespace Phased;

internal static partial class Log
{
    [LoggerMessage(50, LogLevel.Warning, "The calls of the observers of {Event} could not be compiled. They go on working, a few nanoseconds slower.")]
    public static partial void NotUnrolled(this ILogger logger, string @event, Exception exception);
}
