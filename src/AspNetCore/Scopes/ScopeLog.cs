using Microsoft.Extensions.Logging;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>The log messages of the HTTP scopes. Their ids, from 340 to 359, are permanent.</summary>
internal static partial class ScopeLog
{
    [LoggerMessage(340, LogLevel.Warning,
        "Session {Id}, whose cookie never came back, was ended to make room. HttpScopeOptions.MaxSessions is {Limit}.")]
    public static partial void SessionEvicted(this ILogger logger, string? id, int limit);

    [LoggerMessage(341, LogLevel.Warning, "The longest unused conversation of session {Id} was ended to make room. "
        + "HttpScopeOptions.MaxConversationsPerSession is {Limit}.")]
    public static partial void ConversationEvicted(this ILogger logger, string? id, int limit);

    [LoggerMessage(342, LogLevel.Warning, "A request was answered with status {StatusCode}: {Reason}")]
    public static partial void RequestRefused(this ILogger logger, int statusCode, string reason);

    [LoggerMessage(343, LogLevel.Error, "{Scope} {Id} did not end cleanly.")]
    public static partial void EndFailed(this ILogger logger, BeanScope scope, string? id, Exception exception);

    [LoggerMessage(344, LogLevel.Warning,
        "The host stopped waiting for sessions to end. A [PreDestroy] method, a disposer or an observer is slow.")]
    public static partial void StopTimedOut(this ILogger logger);
}
