namespace Phased.Messaging;

/// <summary>A message that a broker has delivered and that is not yet acknowledged. Each transport derives its own.</summary>
/// <param name="content">The message.</param>
[Experimental(Seams.DiagnosticId)]
public abstract class ReceivedMessage(TransportMessage content)
{
    private volatile bool _isBehindKey;
    private volatile bool _hasFailed;

    /// <summary>The message.</summary>
    public TransportMessage Content => content;

    /// <summary>How many consumers held it before and went away without settling it, if the broker counts that.</summary>
    public long LostDeliveries { get; init; }

    /// <summary>Whether it comes from a topic or stream that all services read whole. One of another type is then skipped.</summary>
    public bool MayBeForOthers { get; init; }

    /// <summary>Whether it is on its way through retries, or waits for a database that other messages do not need.</summary>
    public bool HasFailed => _hasFailed;

    /// <summary>Whether it is held for some time without being worked on. See <see cref="HeldMessages"/>.</summary>
    public bool IsWaiting => _hasFailed || _isBehindKey;

    /// <summary>Copies it to the service's dead letters, and returns once the broker has stored the copy.</summary>
    /// <param name="cause">Headers that say why, to be set on the copy.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="MessageRefusedException">
    /// It cannot be done on this connection. After any other exception it is tried again.
    /// </exception>
    protected internal abstract Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken);

    internal void NoteFailure()
    {
        _hasFailed = true;
        OnWaiting();
    }

    internal async Task WaitBehindAsync(Task earlier)
    {
        _isBehindKey = true;
        OnWaiting();
        await earlier.ConfigureAwait(false);
        _isBehindKey = false;
    }

    /// <summary>Called on any thread when <see cref="IsWaiting"/> may have become true.</summary>
    protected virtual void OnWaiting()
    {
    }
}
