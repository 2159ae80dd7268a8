using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>A context that outlives requests, and expires once none has used it for a while. The store's lock guards it.</summary>
internal abstract class ExpiringContext(BeanContext context, TimeSpan timeout)
{
    public BeanContext Context => context;

    public TimeSpan Timeout { get; set; } = timeout;

    /// <summary>How many requests use it or wait for it. The first is the one that made it.</summary>
    public int Users { get; private set; } = 1;

    public DateTimeOffset LastUsed { get; private set; }

    public void Join() => Users++;

    public void Leave(DateTimeOffset now) => (Users, LastUsed) = (Users - 1, now);

    public TimeSpan TimeLeft(DateTimeOffset now) => Users > 0 ? TimeSpan.MaxValue : Timeout - IdleTime(now);

    public bool HasExpired(DateTimeOffset now) => TimeLeft(now) <= TimeSpan.Zero;

    // The clock may have been set back.
    private TimeSpan IdleTime(DateTimeOffset now) => now > LastUsed ? now - LastUsed : TimeSpan.Zero;
}

internal sealed class Session(BeanContext context, TimeSpan timeout) : ExpiringContext(context, timeout)
{
    /// <summary>The value of the cookie, or null once no further request may join.</summary>
    public string? Secret { get; set; }

    /// <summary>The long-running conversations. Ids are looked up only here, so no session can reach those of another.</summary>
    public Dictionary<string, Conversation> Conversations { get; } = new(StringComparer.Ordinal);

    /// <summary>Its place among the sessions whose cookie has not come back yet.</summary>
    public LinkedListNode<Session>? Unconfirmed { get; set; }

    /// <summary>Due when the session or one of its conversations expires.</summary>
    public ITimer? Timer { get; set; }

    /// <summary>Ends the latest of its contexts to end. Each waits for the one before, so a session outlives its conversations.</summary>
    public Task Ending { get; set; } = Task.CompletedTask;
}

internal sealed class Conversation(BeanContext context, TimeSpan timeout) : ExpiringContext(context, timeout)
{
    /// <summary>Null while it is transient.</summary>
    public string? Id { get; set; }

    /// <summary>Lets in one request at a time. The one that made the conversation is inside.</summary>
    public SemaphoreSlim Gate { get; } = new(0, 1);
}
