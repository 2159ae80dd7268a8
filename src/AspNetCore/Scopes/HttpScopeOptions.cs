using Microsoft.AspNetCore.Http;

namespace Phased.Injection;

/// <summary>Settings of sessions and conversations. Change them with <c>services.Configure&lt;HttpScopeOptions&gt;</c>.</summary>
public sealed class HttpScopeOptions
{
    /// <summary>How long a session may go without a request. The default is 20 minutes.</summary>
    public TimeSpan SessionTimeout { get; set; } = TimeSpan.FromMinutes(20);

    /// <summary>
    /// How many sessions this process keeps. At the limit, a new one replaces the oldest whose cookie never came back, and
    /// is refused if there is none. The default is 10,000.
    /// </summary>
    public int MaxSessions { get; set; } = 10_000;

    /// <summary>The first value of <see cref="IConversation.Timeout"/>. The default is 10 minutes.</summary>
    public TimeSpan ConversationTimeout { get; set; } = TimeSpan.FromMinutes(10);

    /// <summary>
    /// How many long-running conversations one session keeps. At the limit, a new one replaces the one that has gone unused
    /// longest, and is refused if all are in use. The default is 32.
    /// </summary>
    public int MaxConversationsPerSession { get; set; } = 32;

    /// <summary>How long a request waits for a conversation that another request is using. The default is 5 seconds.</summary>
    public TimeSpan BusyTimeout { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>The query parameter that names the conversation to resume. The default is <c>cid</c>.</summary>
    public string ConversationParameter { get; set; } = "cid";

    /// <summary>The session cookie, by default <c>.Phased.Session</c>: essential, HttpOnly, SameSite=Lax, Secure over HTTPS.</summary>
    public CookieBuilder Cookie { get; } = new()
    {
        Name = ".Phased.Session",
        HttpOnly = true,
        IsEssential = true,
        SameSite = SameSiteMode.Lax,
        SecurePolicy = CookieSecurePolicy.SameAsRequest,
    };
}
