namespace Phased.Injection;

/// <summary>
/// The session of the current HTTP request, which holds its session-scoped beans and its conversations. It has nothing to
/// do with <c>HttpContext.Session</c>. Outside a request, each member throws <see cref="ContextNotActiveException"/>.
/// </summary>
public interface ISessionScope
{
    /// <summary>Names the session in logs and <see cref="ScopeEvent"/>s; null while there is none. It is not the cookie's value.</summary>
    string? Id { get; }

    /// <summary>
    /// Ends the session, if there is one. No later request can join it. Its conversations and beans are destroyed once this
    /// request, and any other that is using them, has ended.
    /// </summary>
    void Invalidate();

    /// <summary>Gives the session, if there is one, a new cookie, and makes the old one worthless. Call it when a user signs in.</summary>
    /// <exception cref="InvalidOperationException">The response has started.</exception>
    void RenewCookie();
}
