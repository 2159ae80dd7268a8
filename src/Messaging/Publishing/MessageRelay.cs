using System.Collections.Concurrent;
using System.Collections.Frozen;
using Microsoft.Extensions.Hosting;

namespace Phased.Messaging;

/// <summary>Publishes the types that go to one destination in one format. They share an observer, and so the order of their keys.</summary>
internal sealed class MessageRelay(Publication[] publications, Broker broker, MessageSender sender, IHostApplicationLifetime? host)
    : IEventRelay
{
    private readonly FrozenDictionary<Type, Publication> _byType =
        publications.ToFrozenDictionary(publication => publication.Route.EventType);

    private readonly MessageWriter _writer = new(broker);
    private readonly ConcurrentDictionary<string, bool> _unroutable = new();
    private readonly ConcurrentDictionary<string, bool> _qualified = new();

    public RelaySettings Settings => new()
    {
        Name = NameOf(publications[0].Route, broker.Driver),
        ShownAs = broker.Driver.Publisher,
        EventTypes = _byType.Keys.ToHashSet(),
        EchoedTypes = _byType.Keys
            .Where(type => broker.Options.Subscriptions.GetValueOrDefault(type) is { EveryInstance: true })
            .ToHashSet(),

        // Each call waits for its confirm, so this is how many messages the broker can store with one write to its disk.
        Concurrency = 128,

        // An outage uses none of them. They give a subscriber that is deployed a little later the time to bind its queue.
        DurableAttempts = 10,
    };

    /// <summary>The observer's name, which its rows in the outbox have.</summary>
    public static string NameOf(MessageRoute route, BrokerDriver driver)
    {
        var usual = $"phased.{driver.Name.ToLowerInvariant()}.{driver.Options.Service}";
        var isUsual = route.Destination == driver.DefaultDestination && route.Format == MessageFormat.CloudEvents;
        return isUsual ? usual : $"{usual}/{route.Destination}/{route.Format.Name}";
    }

    public async ValueTask PublishAsync(RelayedEvent relayed, CancellationToken cancellationToken)
    {
        var (route, requiresSubscriber) = _byType[relayed.Type];
        if (relayed.Qualifiers.Declared.Any() && _qualified.TryAdd(route.EventName, true))
        {
            broker.Log.QualifiersStay(route.EventName);
        }

        // What is in an outbox can wait for the next start. What is only in memory waits for the broker as long as it may.
        var stopRetrying = relayed.IsFromOutbox && host is not null ? host.ApplicationStopping : CancellationToken.None;
        var addressed = _writer.Address(relayed, route);
        using var span = broker.Spans.StartSend(addressed);
        try
        {
            var message = _writer.Fill(addressed, relayed, route, span);
            var isTaken = await sender.SendAsync(message, stopRetrying, cancellationToken).ConfigureAwait(false);
            if (!isTaken && requiresSubscriber)
            {
                throw NoteUnroutable(route);
            }

            _unroutable.TryRemove(route.EventName, out _);
        }
        catch (Exception exception)
        {
            Telemetry.Fail(span, exception);
            throw;
        }
    }

    public void NoteOwnEvent(Guid id) => broker.OwnEvents.Add(id);

    private InvalidOperationException NoteUnroutable(MessageRoute route)
    {
        if (_unroutable.TryAdd(route.EventName, true))
        {
            broker.Log.Unroutable(route.EventName, route.Destination);
        }

        return new(
            $"No queue takes {TypeNames.Of(route.EventType)} ({route.EventName}) from exchange {route.Destination}, "
            + "so the broker returned it as unroutable. "
            + $"Start a service that subscribes to it, or set {nameof(PublishOptions.RequireSubscriber)} to false.");
    }
}
