using Microsoft.AspNetCore.Http;

namespace Phased.Injection;

/// <summary>A request cannot have the session or conversation that it needs.</summary>
public abstract class HttpScopeException : InvalidOperationException
{
    private protected HttpScopeException(string message, int statusCode)
        : base(message) => StatusCode = statusCode;

    /// <summary>The status with which Phased answers if the application does not handle the exception.</summary>
    public int StatusCode { get; }
}

/// <summary>The request names a conversation that its session does not have. It goes on with a transient one.</summary>
/// <param name="message">Says what may have become of it.</param>
public sealed class NonexistentConversationException(string message) : HttpScopeException(message, StatusCodes.Status404NotFound);

/// <summary>The request names a conversation that another kept for too long. It goes on with a transient one.</summary>
/// <param name="message">Names the option.</param>
public sealed class BusyConversationException(string message) : HttpScopeException(message, StatusCodes.Status409Conflict);

/// <summary>There is no room for another session or conversation.</summary>
/// <param name="message">Names the limit and its option.</param>
public sealed class ScopeLimitException(string message) : HttpScopeException(message, StatusCodes.Status503ServiceUnavailable);
