using System.Threading.Channels;
using Phased.Messaging;

namespace Phased.Testing;

/// <summary>Takes the messages of one consumer on one instance. One loop owns the state; everything else posts notes to it.</summary>
internal sealed class InMemoryConsumer(InMemoryBroker broker, InMemoryQueue consumer, IMessageHandler handler, InMemoryDeadLetters deadLetters)
{
    private readonly Channel<Ending?> _notes = Channel.CreateUnbounded<Ending?>();
    private readonly HeldMessages _held = new(consumer.Subscriptions.Prefetch);
    private readonly Dictionary<ReceivedMessage, int> _unacknowledged = [];

    public async Task RunAsync(BrokerLink link)
    {
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(link.Stopping);
        using var stop = abandon.Token.Register(Wake);
        broker.Changed += Wake;
        try
        {
            while (!abandon.IsCancellationRequested || _held.Count > 0)
            {
                TakeWhatFits(abandon.Token);
                if (await _notes.Reader.ReadAsync(link.Aborted).ConfigureAwait(false) is not var (message, handling))
                {
                    continue;
                }

                _held.Remove(message);
                if (handling.IsCompletedSuccessfully)
                {
                    _unacknowledged.Remove(message);
                }
                else if (!abandon.IsCancellationRequested)
                {
                    await handling.ConfigureAwait(false);
                }
            }
        }
        finally
        {
            broker.Changed -= Wake;
            await abandon.CancelAsync().ConfigureAwait(false);
            broker.PutBack(consumer, _unacknowledged.Values);
        }
    }

    private void TakeWhatFits(CancellationToken abandon)
    {
        for (var room = _held.Room; room > 0 && !abandon.IsCancellationRequested && broker.Take(consumer) is var (place, content); room--)
        {
            var message = new InMemoryMessage(content, deadLetters, Wake) { MayBeForOthers = true };
            _held.Add(message);
            _unacknowledged.Add(message, place);
            _ = handler.HandleAsync(message, abandon).ContinueWith(handling => _notes.Writer.TryWrite(new(message, handling)), TaskScheduler.Default);
        }
    }

    private void Wake() => _notes.Writer.TryWrite(null);

    private sealed record Ending(ReceivedMessage Message, Task Handling);
}
