using Microsoft.AspNetCore.Http;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>The session and the conversation of one HTTP request. It makes neither until something asks for it.</summary>
internal sealed class RequestScopes(HttpContext http, SessionStore store, HttpScopeOptions options, TimeProvider clock)
{
    // A request may use beans from parallel tasks. No bean's code runs under this lock.
    private readonly Lock _lock = new();
    private HttpScopeException? _refusal;
    private bool _writesCookie;

    public Session? Session { get; private set; }

    public Conversation? Conversation { get; private set; }

    /// <summary>Tasks that the request started may outlive it, and must not keep its session.</summary>
    public bool HasEnded { get; private set; }

    /// <summary>Joins the session of the cookie, and waits until the conversation of the query is free.</summary>
    public async ValueTask ResumeAsync()
    {
        if (http.Request.Headers.Cookie.Count > 0 && http.Request.Cookies[options.Cookie.Name!] is { } secret)
        {
            Session = store.Join(secret);
        }

        if (http.Request.QueryString.HasValue && http.Request.Query[options.ConversationParameter] is [{ Length: > 0 } id, ..])
        {
            // Thrown at the first use, where the application can catch it. To other endpoints the parameter may mean something else.
            _refusal = await ResumeConversationAsync(id).ConfigureAwait(false);
        }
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

            if (Conversation is not null)
            {
                return Conversation;
            }

            Conversation = store.CreateConversation();
        }

        return Start(Conversation);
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
                TryWriteCookie();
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
                RequireCookie("renew the session's cookie", "Call RenewCookie");
                store.Renew(Session);
            }
        }
    }

    /// <summary>Ends a transient conversation and an invalidated session, and lets go of any other. It throws nothing.</summary>
    public async ValueTask EndAsync()
    {
        // Its beans may still use the session while they end.
        if (Conversation is { Id: null } transient)
        {
            await store.EndAsync(transient).ConfigureAwait(false);
        }

        lock (_lock)
        {
            HasEnded = true;
        }

        if (Conversation is { } conversation)
        {
            // A task that the request left behind may have made or ended it just now.
            if (conversation is { Id: null, Context.HasEnded: false })
            {
                await store.EndAsync(conversation).ConfigureAwait(false);
            }

            store.Leave(conversation);
            conversation.Gate.Release();
        }

        if (Session is not null)
        {
            await store.Leave(Session).ConfigureAwait(false);
        }
    }

    private static T Start<T>(T created)
        where T : ExpiringContext
    {
        created.Context.StartAsync(Execution.Synchronous).Finish();
        return created;
    }

    private void RequireCookie(string what, string remedy)
    {
        if (!TryWriteCookie())
        {
            throw new InvalidOperationException(
                $"Cannot {what}: the response has started, so no cookie can be sent. {remedy} before writing to the response.");
        }
    }

    private async ValueTask<HttpScopeException?> ResumeConversationAsync(string id)
    {
        if (Session is not null && store.Join(Session, id) is { } conversation)
        {
            var hasEntered = await TryEnterAsync(conversation).ConfigureAwait(false);

            // The request before this one may have ended it.
            if (hasEntered && conversation.Id == id)
            {
                Conversation = conversation;
                return null;
            }

            store.Leave(conversation);
            if (!hasEntered)
            {
                return new BusyConversationException("Another request kept the conversation for longer than "
                    + $"HttpScopeOptions.BusyTimeout ({options.BusyTimeout}). Try again later.");
            }

            conversation.Gate.Release();
        }

        // The id is the client's text, so it stays out of messages and logs.
        return new NonexistentConversationException(
            $"This session has no conversation with the id in '{options.ConversationParameter}'. "
            + "It has ended or expired, or was never this session's. Begin a new one.");
    }

    private async ValueTask<bool> TryEnterAsync(Conversation conversation)
    {
        if (conversation.Gate.Wait(0))
        {
            return true;
        }

        using var timeout = new CancellationTokenSource(options.BusyTimeout, clock);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, http.RequestAborted);
        var waiting = conversation.Gate.WaitAsync(either.Token);
        await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return waiting.IsCompletedSuccessfully;
    }

    public Session RequireSession()
    {
        lock (_lock)
        {
            ThrowIfEnded();
            if (Session is not null)
            {
                return Session;
            }

            RequireCookie("start a session", "Use the session-scoped bean, or begin the conversation,");
            Session = store.CreateSession();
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
        var cookie = options.Cookie;
        if (Session?.Secret is { } secret)
        {
            http.Response.Cookies.Append(cookie.Name!, secret, cookie.Build(http, clock.GetUtcNow()));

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
            throw CurrentRequest.NotActive();
        }
    }
}
