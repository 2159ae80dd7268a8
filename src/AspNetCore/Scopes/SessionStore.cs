using System.Security.Cryptography;
using Microsoft.Extensions.Hosting;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>The sessions of this process and their conversations. One lock guards them all, and no bean's code runs under it.</summary>
internal sealed class SessionStore(ScopeHost host) : IHostedService, IDisposable, IAsyncDisposable
{
    private readonly Lock _lock = new();
    private readonly Dictionary<string, Session> _sessions = new(StringComparer.Ordinal);
    private readonly LinkedList<Session> _unconfirmed = [];
    private bool _isStopped;

    private DateTimeOffset Now => host.Clock.GetUtcNow();

    /// <summary>Returns the session of a cookie, which the caller must <see cref="Leave(Session)"/>; or null if there is none.</summary>
    public Session? Join(string secret)
    {
        lock (_lock)
        {
            // The timer may be late.
            if (!_sessions.TryGetValue(secret, out var session) || !Expire(session))
            {
                return null;
            }

            Confirm(session);
            session.Join();
            return session;
        }
    }

    /// <summary>Returns a new session, which the caller must start and <see cref="Leave(Session)"/>.</summary>
    public Session Create()
    {
        lock (_lock)
        {
            var session = new Session(host.Create(BeanScope.Session), host.Options.SessionTimeout);
            if (_sessions.Count >= host.Options.MaxSessions)
            {
                // The request waits for this at its end, so a flood cannot make sessions faster than they end.
                session.Ending = EvictSession();
            }

            if (!_isStopped)
            {
                Admit(session);
                session.Unconfirmed = _unconfirmed.AddLast(session);
            }

            return session;
        }
    }

    /// <summary>Returns what has to end before the request does.</summary>
    public Task Leave(Session session)
    {
        lock (_lock)
        {
            session.Leave(Now);
            if (session.Secret is null)
            {
                Close(session);
            }
            else
            {
                Expire(session);
            }

            return session.Ending;
        }
    }

    public void Invalidate(Session session)
    {
        lock (_lock)
        {
            Close(session);
        }
    }

    public void Renew(Session session)
    {
        lock (_lock)
        {
            if (session.Secret is { } old)
            {
                _sessions.Remove(old);
                Admit(session);
            }
        }
    }

    /// <summary>Returns a conversation of the session, which the caller must <see cref="Leave(Conversation)"/>; or null if there is none.</summary>
    public Conversation? Join(Session session, string id)
    {
        lock (_lock)
        {
            var conversation = session.Conversations.GetValueOrDefault(id);
            conversation?.Join();
            return conversation;
        }
    }

    public void Leave(Conversation conversation)
    {
        lock (_lock)
        {
            conversation.Leave(Now);
        }
    }

    public void Begin(Session session, Conversation conversation, string id)
    {
        lock (_lock)
        {
            if (conversation.Id is not null)
            {
                throw new InvalidOperationException("The conversation is long-running already. Check IsTransient before calling Begin.");
            }

            if (session.Conversations.ContainsKey(id))
            {
                throw new ArgumentException("This session has a conversation with that id already. Choose another, or let Begin() choose.", nameof(id));
            }

            if (session.Conversations.Count >= host.Options.MaxConversationsPerSession)
            {
                EvictConversation(session);
            }

            session.Conversations.Add(conversation.Id = id, conversation);
        }
    }

    public void End(Session? session, Conversation conversation)
    {
        lock (_lock)
        {
            var id = conversation.Id ?? throw new InvalidOperationException("The conversation is transient, so it cannot be ended. Check IsTransient before calling End.");
            session!.Conversations.Remove(id);
            conversation.Id = null;
        }
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public async Task StopAsync(CancellationToken cancellationToken)
    {
        lock (_lock)
        {
            _isStopped = true;
            _sessions.Values.ToList().ForEach(Close);
        }

        try
        {
            await host.Ended.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            host.Logger.StopTimedOut();
        }
    }

    /// <summary>Ends the sessions of a host that was disposed without being stopped.</summary>
    public async ValueTask DisposeAsync()
    {
        if (!_isStopped && _sessions.Count > 0)
        {
            var reopened = ContainerInternals.Reopen(host.Injector.Root);
            await StopAsync(CancellationToken.None).ConfigureAwait(false);
            await (reopened?.DisposeAsync() ?? default).ConfigureAwait(false);
        }
    }

    public void Dispose() => DisposeAsync().Finish();

    private void Admit(Session session) => _sessions.Add(session.Secret = RandomNumberGenerator.GetHexString(64, lowercase: true), session);

    private void Confirm(Session session)
    {
        if (session.Unconfirmed is { } node)
        {
            _unconfirmed.Remove(node);
            session.Unconfirmed = null;
        }
    }

    /// <summary>Lets no further request join a session, and ends it unless one is still using it.</summary>
    private void Close(Session session)
    {
        if (session.Secret is { } secret)
        {
            _sessions.Remove(secret);
            session.Secret = null;
            session.Timer?.Dispose();
            Confirm(session);
        }

        if (session.Users == 0)
        {
            session.Ending = host.EndAfter(session.Ending, session.Context, [.. session.Conversations.Values.Select(c => c.Context), session.Context]);
        }
    }

    private void Drop(Session session, Conversation conversation)
    {
        End(session, conversation);
        session.Ending = host.EndAfter(session.Ending, session.Context, [conversation.Context]);
    }

    /// <summary>Ends what has expired in an open session, and sets its timer for the rest. Returns whether it is still open.</summary>
    private bool Expire(Session session)
    {
        var now = Now;
        if (session.HasExpired(now))
        {
            Close(session);
            return false;
        }

        var wait = session.TimeLeft(now);
        foreach (var conversation in session.Conversations.Values)
        {
            if (conversation.HasExpired(now))
            {
                Drop(session, conversation);
            }
            else if (conversation.TimeLeft(now) < wait)
            {
                wait = conversation.TimeLeft(now);
            }
        }

        // Timers count whole milliseconds, and no further than some weeks.
        wait = TimeSpan.FromTicks(Math.Clamp(wait.Ticks, TimeSpan.TicksPerMillisecond, TimeSpan.TicksPerDay));
        (session.Timer ??= CreateTimer(session)).Change(wait, Timeout.InfiniteTimeSpan);
        return true;
    }

    private ITimer CreateTimer(Session session)
    {
        // Or the timer would keep the request that made it.
        using var flow = ExecutionContext.SuppressFlow();
        return host.Clock.CreateTimer(OnTimer, session, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }

    private void OnTimer(object? state)
    {
        lock (_lock)
        {
            if (state is Session { Secret: not null } session)
            {
                Expire(session);
            }
        }
    }

    // Crawlers and scripts keep no cookies. They must cost neither a user's session nor a newcomer's place.
    private Task EvictSession()
    {
        var limit = host.Options.MaxSessions;
        var oldest = _unconfirmed.FirstOrDefault(session => session.Users == 0) ?? throw new ScopeLimitException(
            $"Cannot start a session: this process has {limit} already. Raise HttpScopeOptions.MaxSessions, or shorten SessionTimeout.");
        host.Logger.SessionEvicted(oldest.Context.Id, limit);
        Close(oldest);
        return oldest.Ending;
    }

    private void EvictConversation(Session session)
    {
        var limit = host.Options.MaxConversationsPerSession;
        var oldest = session.Conversations.Values.Where(c => c.Users == 0).MinBy(c => c.LastUsed) ?? throw new ScopeLimitException(
            $"Cannot begin a conversation: this session has {limit}, all in use. Raise HttpScopeOptions.MaxConversationsPerSession.");
        host.Logger.ConversationEvicted(session.Context.Id, limit);
        Drop(session, oldest);
    }
}
