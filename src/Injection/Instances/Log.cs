using Microsoft.Extensions.Logging;

namespace Phased.Injection;

/// <summary>The log messages of the injector. Their ids, from 400 to 499, are permanent.</summary>
internal static partial class Log
{
    [LoggerMessage(400, LogLevel.Error, "Destroying an instance of {Bean} failed. The other instances are still destroyed.")]
    public static partial void DestructionFailed(this ILogger logger, Bean bean, Exception exception);

    [LoggerMessage(401, LogLevel.Error, "An observer of {Qualifier} failed. The scope still ends.")]
    public static partial void ScopeObserverFailed(this ILogger logger, QualifierAttribute qualifier, Exception exception);
}
