using Microsoft.Extensions.Logging;

namespace Phased.Dashboard;

/// <summary>Records who changed what. The ids are among the dashboard's, and permanent.</summary>
internal static partial class RunLog
{
    /// <summary>So that the log names the user even if the process dies in the middle of a long run.</summary>
    public static void Started(this ILogger logger, Run run)
    {
        if (run.Plan.Count > 1)
        {
            var scope = ScopeOf(run);
            logger.RunStarted(run.User, run.Plan.Operation.Key, run.Plan.Count, scope);
        }
    }

    public static void Finished(this ILogger logger, Run run)
    {
        if (run.Plan is not DeliveryPlan { IsForDeadLetters: true, Filter.Ids: [var id] })
        {
            var scope = ScopeOf(run);
            logger.DeliveriesChanged(run.Changed, run.Plan.Operation.Done, run.User, scope);
        }
        else if (run.Changed > 0)
        {
            logger.DeadLetterChanged(id, run.Plan.Operation.Done, run.User);
        }
    }

    public static void Stopped(this ILogger logger, Run run, Exception exception) =>
        logger.RunStopped(run.Changed, run.Plan.Count, run.Plan.Operation.Done, run.User, ScopeOf(run), exception);

    /// <summary>It stays on one line, so that a search text cannot pass for another entry.</summary>
    private static string ScopeOf(Run run)
    {
        var set = run.Plan.Conditions.Where(pair => pair.Value is not null).Select(pair => $"{pair.Name}={pair.Value}");
        return string.Join(", ", set.DefaultIfEmpty("none")).ReplaceLineEndings(" ");
    }

    [LoggerMessage(301, LogLevel.Information, "Dead letter {Id} was {Change} in the dashboard by {User}.")]
    private static partial void DeadLetterChanged(this ILogger logger, Guid id, string change, string user);

    [LoggerMessage(303, LogLevel.Information, "{User} has confirmed '{Operation}' for {Count} deliveries in the dashboard. Filter: {Filter}")]
    private static partial void RunStarted(this ILogger logger, string user, string operation, long count, string filter);

    [LoggerMessage(304, LogLevel.Information, "{Count} deliveries were {Change} in the dashboard by {User}. Filter: {Filter}")]
    private static partial void DeliveriesChanged(this ILogger logger, long count, string change, string user, string filter);

    [LoggerMessage(305, LogLevel.Warning, "Only {Count} of {Confirmed} deliveries were {Change} in the dashboard by {User}. Filter: {Filter}")]
    private static partial void RunStopped(
        this ILogger logger, long count, long confirmed, string change, string user, string filter, Exception exception);
}
