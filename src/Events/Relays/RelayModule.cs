using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Adds the observers through which events reach the relays of a source.</summary>
internal sealed class RelayModule<T> : EventModule
    where T : class, IRelaySource
{
    /// <summary>The generator lists every type that has an <see cref="EventNameAttribute"/>.</summary>
    public override void DescribeTypes(KnownTypes types)
    {
    }

    /// <summary>The observers depend on the provider's options and outbox, so the other overload makes them.</summary>
    public override void DescribeObservers(ICollection<ObserverDefinition> observers)
    {
    }

    internal override void DescribeObservers(IServiceProvider root, ICollection<ObserverDefinition> observers)
    {
        // Resolved before any queue starts, so that the provider disposes it after the queues have drained.
        foreach (var relay in root.GetRequiredService<T>().Relays)
        {
            AddObservers(relay, root, observers);
        }
    }

    private static void AddObservers(IEventRelay relay, IServiceProvider root, ICollection<ObserverDefinition> observers)
    {
        var settings = relay.Settings;

        // One observer for all types, so that events with one order key stay in order whatever their types. If it is not
        // known yet whether there is an outbox there are two, and each event goes through one of them.
        var route = new RelayRoute(root.GetService<IInbox>());
        var hasOutbox = route.HasOutbox;
        if (hasOutbox != false)
        {
            observers.Add(FromOutbox(relay, settings, route));
        }

        if (hasOutbox != true)
        {
            observers.Add(FromMemory(relay, settings, route));
        }

        if (settings.EchoedTypes.Count > 0)
        {
            observers.Add(OfOwnEvents(relay, settings));
        }
    }

    private static DurableRelayDefinition FromOutbox(IEventRelay relay, RelaySettings settings, RelayRoute route)
    {
        ValueTask Publish(object payload, EventMetadata metadata, CancellationToken token) =>
            relay.PublishAsync(ToRelayed(payload, metadata, settings) with { IsFromOutbox = true }, token);

        return new(settings.EventTypes, Publish, route)
        {
            Class = new(settings.ShownAs),
            MethodName = nameof(relay.PublishAsync),
            Name = settings.Name,
            Phase = TransactionPhase.AfterSuccess,
            ReturnsTask = true,
            IsBackground = true,
            IsDurable = true,
            Policy = new() { Concurrency = settings.Concurrency, MaxAttempts = settings.DurableAttempts },
            IsNeeded = () => route.HasOutbox != false,
        };
    }

    private static RelayDefinition FromMemory(IEventRelay relay, RelaySettings settings, RelayRoute route)
    {
        ValueTask PublishUnlessStored(object payload, EventMetadata metadata, CancellationToken token) =>
            route.IsStored(metadata.Envelope!) ? ValueTask.CompletedTask : relay.PublishAsync(ToRelayed(payload, metadata, settings), token);

        return new(settings.EventTypes, PublishUnlessStored)
        {
            Class = new(settings.ShownAs),
            MethodName = nameof(relay.PublishAsync),
            Phase = TransactionPhase.AfterSuccess,
            ReturnsTask = true,
            IsBackground = true,
            Name = settings.Name,
            Policy = new() { Concurrency = settings.Concurrency },
            IsNeeded = route.NeedsMemory,
        };
    }

    private static RelayDefinition OfOwnEvents(IEventRelay relay, RelaySettings settings)
    {
        ValueTask Note(object payload, EventMetadata metadata, CancellationToken token)
        {
            relay.NoteOwnEvent(metadata.Id);
            return ValueTask.CompletedTask;
        }

        return new(settings.EchoedTypes, Note) { Class = new(settings.ShownAs), MethodName = nameof(relay.NoteOwnEvent) };
    }

    private static RelayedEvent ToRelayed(object payload, EventMetadata metadata, RelaySettings settings)
    {
        var type = RelayDefinition.Nearest(settings.EventTypes, payload.GetType()) ?? throw new InvalidOperationException(
            $"{TypeNames.Of(payload.GetType())} is in the outbox, but this instance does not publish it. "
            + "Call Publish<T>() for it again, or discard it.");
        return new(payload, type, (QualifierSet)metadata.Qualifiers, metadata.Envelope!, IsFromOutbox: false);
    }
}
