using Microsoft.AspNetCore.Http;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>One HTTP request's hold on a session and a conversation. It makes neither until something asks for it.</summary>
internal sealed class Visit(HttpContext http, SessionStore store, ScopeHost host)
{
    // A request may use beans from parallel tasks. No bean's code runs under this lock.
    private readonly Lock _lock = new();
    private Conversation? _conversation;
    private HttpScopeException? _refusal;
    private bool _writesCookie;

    public Session? Session { get; private set; }

    /// <summary>Tasks that the request started may outlive it, and must not keep its session.</summary>
    public bool HasEnded { get; private set; }

    /// <summary>Joins the session of the cookie, and waits for its turn in the conversation of the query.</summary>
    public async ValueTask ResumeAsync()
    {
        if (http.Request.Headers.Cookie.Count > 0 && http.Request.Cookies[host.Options.Cookie.Name!] is { } secret)
        {
            Session = store.Join(secret);
        }

        if (http.Request.QueryString.HasValue && http.Request.Query[host.Options.ConversationParameter] is [{ Length: > 0 } id, ..])
        {
            // It is thrown at the first use, where the application can catch it. To other endpoints the parameter may mean something else.
            _refusal = await ResumeConversationAsync(id).ConfigureAwait(false);
        }
    }

    public BeanContext? Find(BeanScope scope, bool create)
    {
        Lease? lease = scope == BeanScope.Session ? (create ? RequireSession() : Session) : (create ? RequireConversation() : _conversation);
        return lease?.Context is { HasEnded: false } context ? context : null;
    }

    public Conversation RequireConversation()
    {
        lock (_lock)
        {
            ThrowIfEnded();
            if (_refusal is { } refusal)
            {
                _refusal = null;
                throw refusal;
            }

            if (_conversation is not null)
            {
                return _conversation;
            }

            _conversation = new Conversation(host.Create(BeanScope.Conversation), host.Options.ConversationTimeout);
        }

        return Start(_conversation);
    }

    public void BeginConversation(string? id)
    {
        var conversation = RequireConversation();
        store.Begin(RequireSession(), conversation, id ?? conversation.Context.Id!);
    }

    public void EndConversation() => store.End(Session, RequireConversation());

    public void InvalidateSession()
    {
        lock (_lock)
        {
            ThrowIfEnded();
            if (Session is not null)
            {
                store.Invalidate(Session);

                // If it is too late to delete the cookie, the client keeps one that names nothing.
                _ = TryWriteCookie();
            }
        }
    }

    public void RenewCookie()
    {
        lock (_lock)
        {
            ThrowIfEnded();
            if (Session is not null)
            {
                store.Renew(TryWriteCookie() ? Session : throw TooLate("renew the session's cookie", "Call RenewCookie"));
            }
        }
    }

    /// <summary>Ends a transient conversation and an invalidated session, and lets go of any other. It throws nothing.</summary>
    public async ValueTask EndAsync()
    {
        // Its beans may still use the session while they end.
        if (_conversation is { Id: null } transient)
        {
            await host.EndAsync(transient.Context).ConfigureAwait(false);
        }

        lock (_lock)
        {
            HasEnded = true;
        }

        if (_conversation is { } conversation)
        {
            // A task that the request left behind may have made or ended it just now.
            if (conversation is { Id: null, Context.HasEnded: false })
            {
                await host.EndAsync(conversation.Context).ConfigureAwait(false);
            }

            store.Leave(conversation);
            conversation.Turn.Release();
        }

        if (Session is not null)
        {
            await store.Leave(Session).ConfigureAwait(false);
        }
    }

    private static T Start<T>(T lease)
        where T : Lease
    {
        lease.Context.StartAsync(async: false).Finish();
        return lease;
    }

    private static InvalidOperationException TooLate(string what, string remedy) =>
        new($"Cannot {what}: the response has started, so no cookie can be sent. {remedy} before writing to the response.");

    private async ValueTask<HttpScopeException?> ResumeConversationAsync(string id)
    {
        if (Session is not null && store.Join(Session, id) is { } conversation)
        {
            var hasTurn = await WaitForTurnAsync(conversation).ConfigureAwait(false);

            // The request before this one may have ended it.
            if (hasTurn && conversation.Id == id)
            {
                _conversation = conversation;
                return null;
            }

            store.Leave(conversation);
            if (!hasTurn)
            {
                return new BusyConversationException(
                    $"Another request kept the conversation for longer than HttpScopeOptions.BusyTimeout ({host.Options.BusyTimeout}). Try again later.");
            }

            conversation.Turn.Release();
        }

        // The id is the client's text, so it stays out of messages and logs.
        return new NonexistentConversationException(
            $"This session has no conversation with the id in '{host.Options.ConversationParameter}'. It has ended or expired, or was never this session's. Begin a new one.");
    }

    private async ValueTask<bool> WaitForTurnAsync(Conversation conversation)
    {
        if (conversation.Turn.Wait(0))
        {
            return true;
        }

        using var patience = new CancellationTokenSource(host.Options.BusyTimeout, host.Clock);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(patience.Token, http.RequestAborted);
        var waiting = conversation.Turn.WaitAsync(either.Token);
        await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return waiting.IsCompletedSuccessfully;
    }

    private Session RequireSession()
    {
        lock (_lock)
        {
            ThrowIfEnded();
            if (Session is not null)
            {
                return Session;
            }

            Session = TryWriteCookie() ? store.Create() : throw TooLate("start a session", "Use the session-scoped bean, or begin the conversation,");
        }

        return Start(Session);
    }

    // The cookie is written last, because an exception handler clears the headers.
    private bool TryWriteCookie()
    {
        if (http.Response.HasStarted)
        {
            return false;
        }

        if (!_writesCookie)
        {
            _writesCookie = true;
            http.Response.OnStarting(WriteCookie);
        }

        return true;
    }

    private Task WriteCookie()
    {
        var cookie = host.Options.Cookie;
        if (Session?.Secret is { } secret)
        {
            http.Response.Cookies.Append(cookie.Name!, secret, cookie.Build(http, host.Clock.GetUtcNow()));

            // A shared cache would hand the session to whoever asks next.
            http.Response.Headers.CacheControl = "no-cache,no-store";
        }
        else if (Session is not null)
        {
            http.Response.Cookies.Delete(cookie.Name!, cookie.Build(http));
        }

        return Task.CompletedTask;
    }

    private void ThrowIfEnded()
    {
        if (HasEnded)
        {
            throw CurrentVisit.NotActive();
        }
    }
}
