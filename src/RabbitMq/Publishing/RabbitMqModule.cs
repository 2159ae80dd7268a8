using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Adds the observers through which events leave this service.</summary>
internal sealed class RabbitMqModule : EventModule
{
    // Each call waits for its confirm, so this is how many messages the broker can store with one write to its disk.
    private const int ConfirmsInFlight = 128;

    // An outage uses none of them. They give a subscriber that is deployed a little later the time to bind its queue.
    private const int DurableAttempts = 10;

    /// <summary>The generator lists every type that has an <see cref="EventNameAttribute"/>.</summary>
    public override void DescribeTypes(KnownTypes types)
    {
    }

    /// <summary>The observers depend on the provider's options and outbox, so the other overload makes them.</summary>
    public override void DescribeObservers(ICollection<ObserverDefinition> observers)
    {
    }

    internal override void DescribeObservers(Bus bus, ICollection<ObserverDefinition> observers)
    {
        // Resolved before any queue starts, so that the provider disposes it after the queues have drained.
        var transport = bus.Root.GetRequiredService<Transport>();
        var options = transport.Options;
        if (options.Published.Count == 0)
        {
            return;
        }

        var owner = new ObserverClass(typeof(RabbitMqPublisher));
        var route = new PublishingRoute(transport);
        var hasOutbox = route.HasOutbox;
        var publisher = new RabbitMqPublisher(transport, isDurable: false);

        // One observer for all types, so that events with one order key stay in order whatever their types. If it is not
        // known yet whether there is an outbox there are two, and each event goes through one of them.
        if (hasOutbox != false)
        {
            observers.Add(new DurableRelayDefinition(options.Published, new RabbitMqPublisher(transport, isDurable: true), route)
            {
                Class = owner,
                MethodName = nameof(publisher.PublishAsync),

                // It is in the outbox's rows, so it must never change. Services that share a database must not take each other's.
                Name = $"phased.rabbitmq.{options.Service}",
                Phase = TransactionPhase.AfterSuccess,
                ReturnsTask = true,
                IsBackground = true,
                IsDurable = true,
                Concurrency = ConfirmsInFlight,
                MaxAttempts = DurableAttempts,
                IsNeeded = () => route.HasOutbox != false,
            });
        }

        if (hasOutbox != true)
        {
            ValueTask PublishUnlessStored(object payload, EventMetadata metadata, CancellationToken token) =>
                route.IsStored(metadata.Baggage!) ? ValueTask.CompletedTask : publisher.PublishAsync(payload, metadata, token);

            observers.Add(new RelayDefinition(options.Published, PublishUnlessStored)
            {
                Class = owner,
                MethodName = nameof(publisher.PublishAsync),
                Phase = TransactionPhase.AfterSuccess,
                ReturnsTask = true,
                IsBackground = true,
                Concurrency = ConfirmsInFlight,
                MaxAttempts = 1,
                IsNeeded = route.NeedsMemory,
            });
        }

        HashSet<Type> echoing = [.. options.Published.Where(type => options.Subscriptions.GetValueOrDefault(type) is { EveryInstance: true })];
        if (echoing.Count > 0)
        {
            observers.Add(new RelayDefinition(echoing, publisher.NoteOwnEvent) { Class = owner, MethodName = nameof(publisher.NoteOwnEvent) });
        }
    }
}
