using System.Collections.Concurrent;

namespace Phased;

/// <summary>
/// Holds messages back when bindings have gone, until every running subscriber has made its own again. Trying until a queue takes them
/// would not do: once one subscriber is back, nothing shows that a message has missed the others.
/// </summary>
internal sealed class Rebinding
{
    private readonly ConcurrentDictionary<(string Exchange, string RoutingKey), bool> _taken = new();

    // With no routing key, it holds the whole exchange.
    private readonly ConcurrentDictionary<(string Exchange, string? RoutingKey), Task> _holds = new();

    public async ValueTask WaitAsync(Outgoing message, CancellationToken token)
    {
        await HoldOf(message.Exchange, null).WaitAsync(token).ConfigureAwait(false);
        await HoldOf(message.Exchange, message.RoutingKey).WaitAsync(token).ConfigureAwait(false);
    }

    public void NoteMissing(string exchange) => _holds[(exchange, null)] = Task.Delay(TopologyKeeper.TimeToRebind);

    public void NoteTaken(Outgoing message)
    {
        // The default exchange has no bindings.
        if (message.Exchange.Length > 0 && !_taken.ContainsKey((message.Exchange, message.RoutingKey)))
        {
            _taken[(message.Exchange, message.RoutingKey)] = true;
        }
    }

    /// <summary>
    /// Returns whether to try again. If a queue took the one before, someone else may have declared a deleted exchange again.
    /// </summary>
    public bool NoteReturned(Outgoing message)
    {
        lock (_taken)
        {
            if (_taken.TryRemove((message.Exchange, message.RoutingKey), out _))
            {
                _holds[(message.Exchange, message.RoutingKey)] = Task.Delay(TopologyKeeper.TimeToRebind);
            }

            return !HoldOf(message.Exchange, null).IsCompleted || !HoldOf(message.Exchange, message.RoutingKey).IsCompleted;
        }
    }

    private Task HoldOf(string exchange, string? routingKey) => _holds.GetValueOrDefault((exchange, routingKey), Task.CompletedTask);
}
