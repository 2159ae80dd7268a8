using System.Threading.Channels;
using RabbitMQ.Client;

namespace Phased;

/// <summary>
/// Takes a queue's messages on one channel and acknowledges them. One loop owns the state and talks to the broker;
/// everything else posts notes to it.
/// </summary>
/// <remarks>
/// A quorum queue fixes a consumer's prefetch when it starts, but lets a cancelled consumer keep its messages. So the
/// loop replaces its consumer to change the prefetch, in two cases. It starts with one message at a time, and stays so
/// while the messages have been lost before: one that kills the process then takes no neighbour with it. And it takes
/// more when all that it holds is waiting for a retry, so that failing messages hold up no others.
/// </remarks>
internal sealed class Consumer(OpenChannel open, SubscriptionSet queue, IMessageHandler handler, DeadLetterQueue deadLetters)
    : DeliveryConsumer(open.Channel)
{
    // One lost delivery is what any restart causes.
    private const int SuspiciousLosses = 2;

    private readonly Channel<(Note Note, Incoming? Message)> _notes =
        System.Threading.Channels.Channel.CreateUnbounded<(Note, Incoming?)>();

    private readonly HeldMessages _held = new(queue.Prefetch);
    private readonly HashSet<Incoming> _heldByConsumer = [];
    private string? _consumerTag;
    private long _renewals;
    private int _credit;
    private bool _takesOneAtATime = true;

    private enum Note
    {
        Wake,
        Arrived,
        Settled,
        Abandoned,
    }

    private int WantedCredit => _takesOneAtATime ? 1 : queue.Prefetch;

    private bool IsStalled => _heldByConsumer.All(message => message.IsWaiting) && _held.MayExceedPrefetch;

    /// <summary>Returns when it has been stopped and the running messages are done. It throws if the channel is lost.</summary>
    public async Task RunAsync(BrokerLink link)
    {
        var stopping = link.Stopping;
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        using var wake = stopping.Register(() => Post(Note.Wake));
        _ = open.Lost.ContinueWith(_ => Post(Note.Wake), TaskScheduler.Default);
        var acknowledgements = new Acknowledgements(Channel, queue.Prefetch, () => Post(Note.Wake));
        try
        {
            // What was already on its way to a consumer that has been cancelled.
            Channel.DefaultConsumer = this;
            await RenewAsync().ConfigureAwait(false);
            link.OnReady();
            while (_consumerTag is not null || _held.Count > 0)
            {
                var (note, message) = await _notes.Reader.ReadAsync(link.Aborted).ConfigureAwait(false);
                if (open.Lost.IsCompleted)
                {
                    throw await open.Lost.ConfigureAwait(false);
                }

                if (note == Note.Arrived)
                {
                    Hold(message!);
                    acknowledgements.Expect(message!.Tag);
                    _ = HandleAsync(message, abandon.Token);
                }
                else if (note != Note.Wake)
                {
                    Release(message!);
                }

                if (note == Note.Settled && message!.HasNoCopy)
                {
                    await acknowledgements.RejectAsync(message.Tag).ConfigureAwait(false);
                }
                else if (note == Note.Settled)
                {
                    acknowledgements.Settle(message!.Tag);
                }

                if (acknowledgements.IsDue || _held.Count == 0 || stopping.IsCancellationRequested)
                {
                    await acknowledgements.SendAsync().ConfigureAwait(false);
                }

                if (stopping.IsCancellationRequested)
                {
                    await CancelAsync().ConfigureAwait(false);
                }
                else if (NeedsRenewal())
                {
                    await RenewAsync().ConfigureAwait(false);
                }
            }
        }
        finally
        {
            _notes.Writer.TryComplete();
            await abandon.CancelAsync().ConfigureAwait(false);
        }
    }

    public override Task HandleBasicCancelAsync(string consumerTag, CancellationToken cancellationToken = default)
    {
        open.Drop(new InvalidOperationException($"The broker cancelled the consumer of {queue.Name}, as it does when a queue is deleted."));
        return Task.CompletedTask;
    }

    protected override void OnDelivery(AmqpDelivery delivery)
    {
        var message = new Incoming(delivery, delivery.ToMessage(), deadLetters, onWaiting: () => Post(Note.Wake))
        {
            LostDeliveries = delivery.LostDeliveries,
        };
        Post(Note.Arrived, message);
    }

    private void Post(Note note, Incoming? message = null) => _notes.Writer.TryWrite((note, message));

    private void Hold(Incoming message)
    {
        _held.Add(message);
        _heldByConsumer.Add(message);
        _takesOneAtATime &= message.LostDeliveries >= SuspiciousLosses;
    }

    private void Release(Incoming message)
    {
        _held.Remove(message);
        _heldByConsumer.Remove(message);
    }

    private async Task HandleAsync(Incoming message, CancellationToken abandon)
    {
        try
        {
            await handler.HandleAsync(message, abandon).ConfigureAwait(false);
            Post(Note.Settled, message);
        }
        catch (Exception exception)
        {
            // The broker delivers the message again once the channel has closed.
            if (!abandon.IsCancellationRequested)
            {
                open.Drop(exception);
            }

            Post(Note.Abandoned, message);
        }
    }

    /// <summary>Only a consumer that has used up its prefetch is replaced, since nothing can be on its way to that one.</summary>
    private bool NeedsRenewal() => _heldByConsumer.Count >= _credit && (_credit != WantedCredit || IsStalled);

    private async Task RenewAsync()
    {
        await CancelAsync().ConfigureAwait(false);
        _heldByConsumer.Clear();
        _credit = WantedCredit;
        await Channel.BasicQosAsync(prefetchSize: 0, (ushort)_credit, global: false).ConfigureAwait(false);

        // When a channel closes, the broker puts its consumers' messages back in the order of their tags.
        _consumerTag = await Channel.BasicConsumeAsync(queue.Name, autoAck: false, $"phased-{++_renewals:D10}", this).ConfigureAwait(false);
    }

    private async Task CancelAsync()
    {
        if (_consumerTag is not null)
        {
            await Channel.BasicCancelAsync(_consumerTag).ConfigureAwait(false);
            _consumerTag = null;
        }
    }
}
