namespace Phased.Messaging;

/// <summary>
/// The messages that one connection holds, and the rule for taking more: failing messages hold up no others, and memory stays bounded.
/// It is not thread-safe.
/// </summary>
/// <param name="prefetch">See <see cref="SubscriptionSet.Prefetch"/>.</param>
[Experimental(Seams.DiagnosticId)]
public sealed class HeldMessages(int prefetch)
{
    /// <summary>No more are taken once this many are held.</summary>
    public const int Most = 10_000;

    private const long MostBytes = 256L << 20;

    private readonly HashSet<ReceivedMessage> _messages = [];
    private long _bytes;

    /// <summary>How many are held.</summary>
    public int Count => _messages.Count;

    /// <summary>Whether more than the prefetch may be held: one has failed, and the limits are not reached.</summary>
    public bool MayExceedPrefetch => Count < Most && _bytes < MostBytes && _messages.Any(message => message.HasFailed);

    /// <summary>How many more to take now, for a transport that asks for its messages.</summary>
    public int Room => Math.Max(0, prefetch - (MayExceedPrefetch ? _messages.Count(message => !message.IsWaiting) : Count));

    /// <summary>Notes a message that has arrived.</summary>
    public void Add(ReceivedMessage message)
    {
        if (_messages.Add(message))
        {
            _bytes += message.Content.Body.Length;
        }
    }

    /// <summary>Notes that a message is settled or given up.</summary>
    public void Remove(ReceivedMessage message)
    {
        if (_messages.Remove(message))
        {
            _bytes -= message.Content.Body.Length;
        }
    }
}
