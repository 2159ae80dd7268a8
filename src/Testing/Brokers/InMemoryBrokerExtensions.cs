using Microsoft.Extensions.DependencyInjection;
using Phased.Messaging;
using Phased.Testing;

namespace Phased;

/// <summary>Lets services be tested without a broker.</summary>
public static class InMemoryBrokerExtensions
{
    /// <summary>Replaces every transport, whether that is added before or after. The settings that lead to a broker are then not needed.</summary>
    /// <param name="events">What <c>AddEvents()</c> returned.</param>
    /// <param name="broker">Hosts that share it hear each other.</param>
    public static EventsBuilder UseInMemoryBroker(this EventsBuilder events, InMemoryBroker broker)
    {
        ArgumentNullException.ThrowIfNull(events);
        ArgumentNullException.ThrowIfNull(broker);
        events.Services.AddSingleton<ITransportReplacement>(new Replacement(broker));
        return events;
    }

    private sealed class Replacement(InMemoryBroker broker) : ITransportReplacement
    {
        public IMessageTransport CreateTransport(BrokerDriver driver) => new InMemoryTransport(broker, driver);
    }
}
