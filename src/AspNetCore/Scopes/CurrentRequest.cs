using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Knows which HTTP request an async flow serves.</summary>
internal sealed class CurrentRequest : IHttpContexts
{
    private readonly AsyncLocal<RequestScopes?> _scopes = new();

    public RequestScopes Required => Active ?? throw NotActive();

    private RequestScopes? Active => _scopes.Value is { HasEnded: false } scopes ? scopes : null;

    public static ContextNotActiveException NotActive() =>
        new("There is no session or conversation here. Use them while an HTTP request is being served, not in background work.");

    /// <summary>It lasts until the calling async method returns.</summary>
    public void Enter(RequestScopes scopes) => _scopes.Value = scopes;

    public BeanContext? Find(BeanScope scope) => scope switch
    {
        BeanScope.Session => IfLive(Active?.Session),
        BeanScope.Conversation => IfLive(Active?.Conversation),
        _ => null,
    };

    public BeanContext? FindOrStart(BeanScope scope) => scope switch
    {
        BeanScope.Session => IfLive(Active?.RequireSession()),
        BeanScope.Conversation => IfLive(Active?.RequireConversation()),
        _ => null,
    };

    private static BeanContext? IfLive(ExpiringContext? found) => found?.Context is { HasEnded: false } context ? context : null;
}

/// <summary>It has no state, so a bean of any scope can hold it.</summary>
internal sealed class CurrentConversation(CurrentRequest current) : IConversation
{
    public string? Id => current.Required.RequireConversation().Id;

    public bool IsTransient => Id is null;

    public TimeSpan Timeout
    {
        get => current.Required.RequireConversation().Timeout;
        set
        {
            ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(value, TimeSpan.Zero);
            current.Required.RequireConversation().Timeout = value;
        }
    }

    public void Begin() => current.Required.BeginConversation(id: null);

    public void Begin(string id)
    {
        ArgumentException.ThrowIfNullOrEmpty(id);
        current.Required.BeginConversation(id);
    }

    public void End() => current.Required.EndConversation();
}

/// <inheritdoc cref="CurrentConversation"/>
internal sealed class CurrentSession(CurrentRequest current) : ISessionScope
{
    public string? Id => current.Required.Session?.Context.Id;

    public void Invalidate() => current.Required.InvalidateSession();

    public void RenewCookie() => current.Required.RenewCookie();
}
