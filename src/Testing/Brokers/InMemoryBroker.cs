using Phased.Messaging;

namespace Phased.Testing;

/// <summary>
/// A broker for tests. Hosts that are given the same one hear each other, through the same formats, retries and dead letters as in
/// production. It keeps every message, so a service also hears those from before its first start.
/// </summary>
public sealed class InMemoryBroker
{
    private readonly Lock _gate = new();
    private readonly List<TransportMessage> _messages = [];
    private readonly Dictionary<string, Position> _consumers = [];
    private readonly Dictionary<string, InMemoryDeadLetters> _deadLetters = [];

    /// <summary>Raised when there may be something new to take.</summary>
    internal event Action? Changed;

    internal void Add(TransportMessage message)
    {
        lock (_gate)
        {
            _messages.Add(message);
        }

        Changed?.Invoke();
    }

    internal void Declare(InMemoryQueue consumer)
    {
        lock (_gate)
        {
            _consumers.TryAdd(consumer.Name, new() { Next = consumer.Subscriptions.IsPrivate ? _messages.Count : 0 });
        }
    }

    /// <summary>Returns the oldest message that no instance of a consumer has had or holds, with its place among all messages.</summary>
    internal (int Place, TransportMessage Message)? Take(InMemoryQueue consumer)
    {
        lock (_gate)
        {
            var position = _consumers[consumer.Name];
            if (position.PutBack.TryDequeue(out var place, out _))
            {
                return (place, _messages[place]);
            }

            return position.Next < _messages.Count ? (position.Next, _messages[position.Next++]) : null;
        }
    }

    internal void PutBack(InMemoryQueue consumer, IEnumerable<int> places)
    {
        lock (_gate)
        {
            _consumers[consumer.Name].PutBack.EnqueueRange(places.Select(place => (place, place)));
        }

        Changed?.Invoke();
    }

    internal InMemoryDeadLetters DeadLettersOf(string consumer)
    {
        lock (_gate)
        {
            _deadLetters.TryAdd(consumer, new());
            return _deadLetters[consumer];
        }
    }

    private sealed class Position
    {
        public int Next { get; set; }

        public PriorityQueue<int, int> PutBack { get; } = new();
    }
}

/// <summary>A consumer at one of the brokers that are replaced. A service that uses two may have the same name at both.</summary>
internal sealed record InMemoryQueue(string Broker, SubscriptionSet Subscriptions)
{
    public string Name { get; } = $"{Broker}/{Subscriptions.Name}";
}
