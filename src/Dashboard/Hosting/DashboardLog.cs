using Microsoft.Extensions.Logging;

namespace Phased.Dashboard;

/// <summary>The log messages of the dashboard. Their ids, from 300 to 319, are permanent.</summary>
internal static partial class DashboardLog
{
    [LoggerMessage(300, LogLevel.Warning, Gate.Closed)]
    public static partial void DashboardClosed(this ILogger logger);
}
