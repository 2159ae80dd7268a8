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

    /// <summary>Waits until a problem with that text shows, and has been logged as a warning.</summary>
    protected static async Task UntilTroubledAsync(Service service, string text)
    {
        await Deadline.UntilAsync(() => Task.FromResult(service.Broker.Problems.Any(problem => problem.Cause.Contains(text))), $"the problem '{text}'");
        await Deadline.UntilAsync(() => Task.FromResult(service.Logs.Problems.Any(entry => entry.Message.Contains(text))), $"the warning '{text}'");
    }

    protected static Task UntilHealthyAsync(params Service[] services) =>
        Deadline.UntilAsync(() => Task.FromResult(services.All(service => service.Broker.Problems.Count == 0)));

    protected async Task<ConsumerInfo> GetConsumerAsync() => (await JetStream.GetConsumerAsync(Stream, Consumer)).Info;

    protected Task UntilStoredAsync(long count) =>
        Deadline.UntilAsync(async () => (await JetStream.GetStreamAsync(Stream)).Info.State.LastSeq >= (ulong)count, $"{count} stored messages");
}
