using System.Security.Cryptography;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>The sessions of this process and their conversations. One lock guards them all, and no bean's code runs under it.</summary>
internal sealed class SessionStore(ContextManager contexts, HttpScopeOptions options, TimeProvider clock, ILogger logger)
    : IHostedService, IDisposable, IAsyncDisposable
{
    private readonly Lock _lock = new();
    private readonly ContextTerminator _terminator = new(contexts, logger);
    private readonly Dictionary<string, Session> _sessions = new(StringComparer.Ordinal);
    private readonly LinkedList<Session> _unconfirmed = [];
    private bool _isStopped;

    private DateTimeOffset Now => clock.GetUtcNow();

    /// <summary>Returns the session of a cookie, if there is one. The caller must <see cref="Leave(Session)"/>.</summary>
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
    public Session CreateSession()
    {
        lock (_lock)
        {
            var session = new Session(contexts.Create(BeanScope.Session), options.SessionTimeout);
            if (_sessions.Count >= options.MaxSessions)
            {
                // The request waits for this at its end, so a flood cannot make sessions faster than they end.
                session.Ending = EvictSession();
            }

            if (!_isStopped)
            {
                IssueSecret(session);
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
                IssueSecret(session);
            }
        }
    }

    public Conversation CreateConversation() => new(contexts.Create(BeanScope.Conversation), options.ConversationTimeout);

    /// <summary>Ends a transient conversation. It throws nothing.</summary>
    public Task EndAsync(Conversation conversation) => _terminator.EndAsync(conversation.Context);

    /// <summary>Returns a conversation of the session, if it has it. The caller must <see cref="Leave(Conversation)"/>.</summary>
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
                throw new ArgumentException(
                    "This session has a conversation with that id already. Choose another, or let Begin() choose.", nameof(id));
            }

            if (session.Conversations.Count >= options.MaxConversationsPerSession)
            {
                EvictConversation(session);
            }

            conversation.Id = id;
            session.Conversations.Add(id, conversation);
        }
    }

    public void End(Session? session, Conversation conversation)
    {
        lock (_lock)
        {
            var id = conversation.Id ?? throw new InvalidOperationException(
                "The conversation is transient, so it cannot be ended. Check IsTransient before calling End.");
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
            await _terminator.Ended.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            logger.StopTimedOut();
        }
    }

    /// <summary>Ends the sessions of a host that was disposed without being stopped.</summary>
    public async ValueTask DisposeAsync()
    {
        if (!_isStopped && _sessions.Count > 0)
        {
            // The observers of their ScopeEvents need services, which a provider refuses once its disposal has begun.
            var reopened = contexts.Container.Reopen(contexts.Root);
            await StopAsync(CancellationToken.None).ConfigureAwait(false);
            await (reopened?.DisposeAsync() ?? default).ConfigureAwait(false);
        }
    }

    public void Dispose() => DisposeAsync().Finish();

    private void IssueSecret(Session session)
    {
        session.Secret = RandomNumberGenerator.GetHexString(64, lowercase: true);
        _sessions.Add(session.Secret, session);
    }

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
            var conversations = session.Conversations.Values.Select(conversation => conversation.Context);
            session.Ending = _terminator.EndAfter(session.Ending, session.Context, [.. conversations, session.Context]);
        }
    }

    private void Drop(Session session, Conversation conversation)
    {
        End(session, conversation);
        session.Ending = _terminator.EndAfter(session.Ending, session.Context, [conversation.Context]);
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
        return clock.CreateTimer(OnTimer, session, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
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
        var limit = options.MaxSessions;
        var oldest = _unconfirmed.FirstOrDefault(session => session.Users == 0) ?? throw new ScopeLimitException(
            $"Cannot start a session: this process has {limit} already. Raise HttpScopeOptions.MaxSessions, or shorten SessionTimeout.");
        logger.SessionEvicted(oldest.Context.Id, limit);
        Close(oldest);
        return oldest.Ending;
    }

    private void EvictConversation(Session session)
    {
        var limit = options.MaxConversationsPerSession;
        var oldest = session.Conversations.Values.Where(c => c.Users == 0).MinBy(c => c.LastUsed) ?? throw new ScopeLimitException(
            $"Cannot begin a conversation: this session has {limit}, all in use. Raise HttpScopeOptions.MaxConversationsPerSession.");
        logger.ConversationEvicted(session.Context.Id, limit);
        Drop(session, oldest);
    }
}
