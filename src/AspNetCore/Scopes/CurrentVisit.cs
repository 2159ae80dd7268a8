using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Knows which HTTP request an async flow serves.</summary>
internal sealed class CurrentVisit : IHttpContexts
{
    private readonly AsyncLocal<Visit?> _visit = new();

    public Visit Required => Active ?? throw NotActive();

    private Visit? Active => _visit.Value is { HasEnded: false } visit ? visit : null;

    public static ContextNotActiveException NotActive() =>
        new("There is no session or conversation here. Use them while an HTTP request is being served, not in background work.");

    /// <summary>It lasts until the calling async method returns.</summary>
    public void Enter(Visit visit) => _visit.Value = visit;

    public BeanContext? Find(BeanScope scope, bool create) => Active?.Find(scope, create);
}

/// <summary>It has no state, so a bean of any scope can hold it.</summary>
internal sealed class CurrentConversation(CurrentVisit visit) : IConversation
{
    public string? Id => visit.Required.RequireConversation().Id;

    public bool IsTransient => Id is null;

    public TimeSpan Timeout
    {
        get => visit.Required.RequireConversation().Timeout;
        set
        {
            ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(value, TimeSpan.Zero);
            visit.Required.RequireConversation().Timeout = value;
        }
    }

    public void Begin() => visit.Required.BeginConversation(id: null);

    public void Begin(string id)
    {
        ArgumentException.ThrowIfNullOrEmpty(id);
        visit.Required.BeginConversation(id);
    }

    public void End() => visit.Required.EndConversation();
}

/// <inheritdoc cref="CurrentConversation"/>
internal sealed class CurrentSession(CurrentVisit visit) : ISessionScope
{
    public string? Id => visit.Required.Session?.Context.Id;

    public void Invalidate() => visit.Required.InvalidateSession();

    public void RenewCookie() => visit.Required.RenewCookie();
}
