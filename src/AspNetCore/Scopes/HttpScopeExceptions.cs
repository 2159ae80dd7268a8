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
public sealed class NonexistentConversationException : HttpScopeException
{
    internal NonexistentConversationException(string message)
        : base(message, StatusCodes.Status404NotFound)
    {
    }
}

/// <summary>The request names a conversation that another kept for too long. It goes on with a transient one.</summary>
public sealed class BusyConversationException : HttpScopeException
{
    internal BusyConversationException(string message)
        : base(message, StatusCodes.Status409Conflict)
    {
    }
}

/// <summary>There is no room for another session or conversation.</summary>
public sealed class ScopeLimitException : HttpScopeException
{
    internal ScopeLimitException(string message)
        : base(message, StatusCodes.Status503ServiceUnavailable)
    {
    }
}
