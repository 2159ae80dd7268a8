using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>The service's dead-letter queue.</summary>
internal sealed class DeadLetterQueue(string name, RabbitMqPublisher publisher, Connections connections)
{
    private const string Purpose = "reading dead letters";

    private static readonly DeadLetterCause Uncopied = new(
        "failed",
        "The broker has moved it aside, since it refused a copy with the cause, as for its size. The log has the cause.",
        "", Attempts: 0);

    /// <summary>Copies a message here, or returns false if the broker refuses the copy. A rejection would lose the cause.</summary>
    public async Task<bool> AddAsync(
        IReadOnlyBasicProperties original, TransportMessage message, DeadLetterCause cause, CancellationToken token)
    {
        // The broker would check the user id against this connection's, and let the dead letter expire.
        BasicProperties Properties() => new(original)
        {
            Persistent = true,
            UserId = null,
            Expiration = null,
            Headers = HeadersOf(original, message, cause),
        };

        try
        {
            if (await publisher.SendAsync(new Outgoing("", name, Properties, message.Body), token).ConfigureAwait(false))
            {
                return true;
            }
        }
        catch (MessageRefusedException)
        {
            return false;
        }

        throw new MessageRefusedException($"The dead-letter queue {name} is gone. It is declared again on the next connection.");
    }

    public async Task<long> CountAsync(CancellationToken token)
    {
        try
        {
            return await publisher.AskAsync(channel => channel.MessageCountAsync(name, token), token).ConfigureAwait(false);
        }
        catch (OperationInterruptedException closed) when (closed.ShutdownReason?.ReplyCode == Constants.NotFound)
        {
            return 0;
        }
    }

    public async Task<IDeadLetterBatch> TakeAsync(int most, CancellationToken token)
    {
        var batch = new Batch(await connections.OpenAsync(Purpose, Connections.InOrder, token).ConfigureAwait(false), name);
        try
        {
            var oldest = await new QueueHead(batch.Channel, name).TakeAsync(most, token).ConfigureAwait(false);
            batch.Taken.AddRange(oldest.Select(delivery => new Incoming(delivery, LetterOf(delivery), this)));
            return batch;
        }
        catch
        {
            await batch.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    private static TransportMessage LetterOf(AmqpDelivery delivery)
    {
        var letter = delivery.ToMessage();
        var wasRejected = letter.FindHeader("x-first-death-reason") == "rejected";
        return wasRejected
            ? letter with { Headers = letter.Headers.UnionBy(Uncopied.ToHeaders(), header => header.Key).ToDictionary() }
            : letter;
    }

    private static Dictionary<string, object?> HeadersOf(IReadOnlyBasicProperties original, TransportMessage message, DeadLetterCause cause)
    {
        // CC and BCC would route the copy to further queues, and the count belongs to the queue that it leaves.
        var headers = (original.Headers ?? new Dictionary<string, object?>())
            .Where(header => header.Key is not ("CC" or "BCC" or "x-delivery-count"))
            .ToDictionary();
        foreach (var (header, value) in cause.ToHeaders())
        {
            headers[header] = value;
        }

        headers[DeadLetterCause.AttemptsHeader] = cause.Attempts;
        headers[AmqpDelivery.ExchangeHeader] = message.Destination;
        headers[AmqpDelivery.RoutingKeyHeader] = message.Type ?? "";
        return headers;
    }

    /// <summary>The broker puts back what is not acknowledged when the channel closes.</summary>
    private sealed class Batch(OpenChannel open, string queue) : IDeadLetterBatch
    {
        public IChannel Channel => open.Channel;

        public List<Incoming> Taken { get; } = [];

        public IReadOnlyList<ReceivedMessage> Messages => Taken;

        /// <summary>An acknowledgement has no reply, so it asks something else to know that the queue has had it.</summary>
        public async Task RemoveAsync(CancellationToken cancellationToken)
        {
            // One that has failed again and has no copy stays.
            foreach (var letter in Taken.Where(letter => letter.HasNoCopy))
            {
                await Channel.BasicRejectAsync(letter.Tag, requeue: true, cancellationToken).ConfigureAwait(false);
            }

            if (Taken.FindLast(letter => !letter.HasNoCopy) is { } last)
            {
                await Channel.BasicAckAsync(last.Tag, multiple: true, cancellationToken).ConfigureAwait(false);
            }

            await Channel.MessageCountAsync(queue, cancellationToken).ConfigureAwait(false);
        }

        public ValueTask DisposeAsync() => open.DisposeAsync();
    }
}
