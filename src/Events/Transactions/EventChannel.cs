using System.Threading.Channels;

namespace Phased;

/// <summary>
/// The events of one transaction. Parallel tasks write them to a channel. The thread that commits or rolls back moves
/// them to a list, under the lock; so may a timer, when the transaction times out.
/// </summary>
internal sealed class EventChannel
{
    // Opening and closing a channel costs more than this many events do, so a small transaction writes to the list itself.
    private const int Few = 16;

    private readonly List<PendingEvent> _events = [];
    private Channel<PendingEvent>? _channel;
    private int _prepared;
    private volatile bool _isSealed;

    /// <summary>Returns false if the channel is sealed.</summary>
    public bool TryWrite(PendingEvent pending)
    {
        if (Volatile.Read(ref _channel) is { } open)
        {
            return open.Writer.TryWrite(pending);
        }

        lock (_events)
        {
            if (_isSealed)
            {
                return false;
            }

            if (_channel is null && _events.Count < Few)
            {
                _events.Add(pending);
                return true;
            }

            return (_channel ??= Channel.CreateUnbounded<PendingEvent>()).Writer.TryWrite(pending);
        }
    }

    /// <summary>All events so far, undone ones too, in the order in which they joined.</summary>
    public PendingEvent[] Snapshot()
    {
        lock (_events)
        {
            return [.. Drain()];
        }
    }

    /// <summary>Returns the position of the next event.</summary>
    public int Mark()
    {
        lock (_events)
        {
            return Drain().Count;
        }
    }

    public List<PendingEvent> Since(int mark)
    {
        lock (_events)
        {
            return Drain()[Math.Min(mark, _events.Count)..];
        }
    }

    /// <summary>Takes out the events since a mark that match, and returns them.</summary>
    public List<PendingEvent> TakeSince(int mark, Predicate<PendingEvent> match)
    {
        lock (_events)
        {
            var tail = Since(mark);
            _events.RemoveRange(_events.Count - tail.Count, tail.Count);
            _events.AddRange(tail.Where(e => !match(e)));
            _prepared = Math.Min(_prepared, mark);
            return tail.FindAll(match);
        }
    }

    /// <summary>Adds an event even if the channel is sealed.</summary>
    public void Append(PendingEvent pending)
    {
        lock (_events)
        {
            Drain().Add(pending);
        }
    }

    /// <summary>Takes out all events, and returns them in the order in which their fires began.</summary>
    public List<PendingEvent> TakeAllInOrderOfFiring()
    {
        lock (_events)
        {
            List<PendingEvent> all = IsSorted(Drain()) ? [.. _events] : [.. _events.OrderBy(static e => e.FiredAt)];
            _events.Clear();
            return all;
        }
    }

    /// <summary>Returns the events with <c>BeforeCompletion</c> observers that joined since the last call, or null if none joined.</summary>
    public PendingEvent[]? TakeUnprepared()
    {
        lock (_events)
        {
            var from = _prepared;
            _prepared = Drain().Count;
            return from >= _prepared ? null : [.. _events.Skip(from).Where(e => e.Plan.BeforeCompletion.Length > 0).OrderBy(e => e.FiredAt)];
        }
    }

    public void Seal()
    {
        lock (_events)
        {
            _isSealed = true;
            _channel?.Writer.TryComplete();
        }
    }

    /// <summary>Takes events again, unless the transaction has ended, which is read under the lock that sealing takes.</summary>
    public void Unseal(EventTransaction transaction)
    {
        if (!_isSealed)
        {
            return;
        }

        lock (_events)
        {
            if (_isSealed && transaction.Outcome == TransactionOutcome.Pending)
            {
                Drain();
                _channel = null;
                _isSealed = false;
            }
        }
    }

    private static bool IsSorted(List<PendingEvent> events)
    {
        for (var i = 1; i < events.Count; i++)
        {
            if (events[i - 1].FiredAt > events[i].FiredAt)
            {
                return false;
            }
        }

        return true;
    }

    private List<PendingEvent> Drain()
    {
        while (_channel is not null && _channel.Reader.TryRead(out var pending))
        {
            _events.Add(pending);
        }

        return _events;
    }
}
