namespace Phased;

/// <summary>A message as a consumer has delivered it.</summary>
internal sealed class Delivery(NatsMsg<byte[]> message, NatsJSMsgMetadata metadata)
{
    public string Subject => message.Subject;

    /// <summary>Where its acknowledgements go.</summary>
    public string ReplyTo => message.ReplyTo!;

    /// <summary>Its place in the stream.</summary>
    public ulong Sequence => metadata.Sequence.Stream;

    public DateTimeOffset StoredAt => metadata.Timestamp;

    public long EarlierDeliveries => (long)metadata.NumDelivered - 1;

    /// <summary>
    /// The id that it gets if it has none has the time in it, since a stream that is created again counts from one again.
    /// </summary>
    public TransportMessage ToMessage(MessageRoute route)
    {
        var read = Headers.Read(message.Headers, message.Data);
        return read with
        {
            Destination = route.Destination,
            Type = route.EventName,
            Id = read.Id ?? $"{metadata.Stream}:{Sequence}:{StoredAt.UtcTicks}",
        };
    }
}
