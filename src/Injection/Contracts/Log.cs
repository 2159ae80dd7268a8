using Microsoft.Extensions.Logging;

namespace Phased.Injection;

/// <summary>The log messages of the injector. Their ids, from 400 to 499, are permanent.</summary>
internal static partial class Log
{
    [LoggerMessage(400, LogLevel.Error, "Destroying an instance of {Bean} failed. The other instances are still destroyed.")]
    public static partial void DestructionFailed(this ILogger logger, object bean, Exception exception);

    [LoggerMessage(401, LogLevel.Error, "An observer of {Qualifier} failed. The scope still ends.")]
    public static partial void ScopeObserverFailed(this ILogger logger, QualifierAttribute qualifier, Exception exception);

    [LoggerMessage(402, LogLevel.Warning, "A task that the [PostConstruct] method of {Bean} started is waiting for that bean. "
        + "If the method awaits the task, neither will ever end: move that use out of the method.")]
    public static partial void WaitsForItself(this ILogger logger, object bean);

    [LoggerMessage(403, LogLevel.Warning, "Phased cannot see inside the service container {Container}, so {Consequence}")]
    public static partial void UnknownContainer(this ILogger logger, Type container, string consequence);

    [LoggerMessage(404, LogLevel.Warning, "The [PostConstruct] method of {Bean} has held up its scope for {Time}, so other tasks may "
        + "now use the scope. One that asks for the service that is being built will fail. Move slow work out of the method.")]
    public static partial void ScopeLockReleased(this ILogger logger, object bean, TimeSpan time);
}
