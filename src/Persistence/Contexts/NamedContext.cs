namespace Phased;

/// <summary>The context that a fire or a transaction names. Either can outlast its use of a context, which a pool then gives to somebody else.</summary>
internal class NamedContext(ContextSession session)
{
    private readonly int _lease = session.Lease;

    public ContextSession Session { get; } = session;

    /// <summary>Whether the context has been disposed or pooled since it was named.</summary>
    public bool IsGone => Session.Lease != _lease;
}
