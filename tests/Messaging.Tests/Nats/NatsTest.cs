using NATS.Client.Core;
using NATS.Client.JetStream;
using NATS.Client.JetStream.Models;

namespace Phased.Tests.Services.Nats;

/// <summary>A test with a bare client beside its services. The stream has the name of the broker's place.</summary>
public abstract class NatsTest<TBroker> : TransportTest<TBroker>
    where TBroker : SharedNats, new()
{
    protected NatsConnection Client => field ??= Own(new NatsConnection(new() { Url = Broker.Address }));

    protected NatsJSContext JetStream => new(Client);

    protected string Stream => Broker.Place;

    /// <summary>The warehouse's.</summary>
    protected string Consumer => $"{Broker.Place}_warehouse";

    protected string OrderSubject => $"{Broker.Place}.order.placed";

    protected static Action<EventsBuilder> With(Action<NatsOptions> options) => events => events.AddNats(options);

    protected async Task<ConsumerInfo> GetConsumerAsync() => (await JetStream.GetConsumerAsync(Stream, Consumer)).Info;

    protected Task UntilStoredAsync(long count) =>
        Deadline.UntilAsync(async () => (await JetStream.GetStreamAsync(Stream)).Info.State.LastSeq >= (ulong)count, $"{count} stored messages");
}
