using System.Collections.Concurrent;
using System.Collections.Frozen;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using RabbitMQ.Client;

namespace Phased;

/// <summary>Sends committed events to the exchange.</summary>
internal sealed class RabbitMqPublisher(
    IOptions<RabbitMqOptions> options,
    MessageFormat format,
    Sender sender,
    OwnEvents ownEvents,
    RabbitMqLog log,
    IHostApplicationLifetime? host = null) : IEventRelay
{
    private readonly RabbitMqOptions _options = options.Value;
    private readonly FrozenDictionary<Type, string> _names = options.Value.Published.ToFrozenDictionary(type => type, MessageNames.Of);
    private readonly ConcurrentDictionary<string, bool> _unroutable = new();
    private readonly ConcurrentDictionary<string, bool> _qualified = new();

    public RelaySettings Settings => new()
    {
        Name = $"phased.rabbitmq.{_options.Service}",
        EventTypes = _options.Published,
        EchoedTypes = _options.Published.Where(type => _options.Subscriptions.GetValueOrDefault(type) is { EveryInstance: true }).ToHashSet(),

        // Each call waits for its confirm, so this is how many messages the broker can store with one write to its disk.
        Concurrency = 128,

        // An outage uses none of them. They give a subscriber that is deployed a little later the time to bind its queue.
        DurableAttempts = 10,
    };

    public async ValueTask PublishAsync(RelayedEvent relayed, CancellationToken cancellationToken)
    {
        var name = _names[relayed.Type];
        if (relayed.Qualifiers.Declared.Any() && _qualified.TryAdd(name, true))
        {
            log.QualifiersStay(name);
        }

        BasicProperties Properties() => new()
        {
            ContentType = MessageFormat.ContentType,
            Persistent = true,
            MessageId = relayed.Envelope.Id.ToString(),
            Type = name,
            AppId = _options.Service,
        };

        // What is in an outbox can wait for the next start. What is only in memory waits for the broker as long as it may.
        var stopRetrying = relayed.IsFromOutbox && host is not null ? host.ApplicationStopping : CancellationToken.None;
        var message = new Outgoing(_options.Exchange, name, Properties, format.Write(name, relayed));
        if (await sender.SendAsync(message, stopRetrying, cancellationToken).ConfigureAwait(false))
        {
            _unroutable.TryRemove(name, out _);
            return;
        }

        if (_unroutable.TryAdd(name, true))
        {
            log.Unroutable(name, _options.Exchange);
        }

        throw new InvalidOperationException(
            $"No queue takes {TypeNames.Of(relayed.Type)} ({name}) from exchange {_options.Exchange}, "
            + "so the broker returned it as unroutable. Start a service that subscribes to it, or stop publishing it.");
    }

    public void NoteOwnEvent(Guid id) => ownEvents.Add(id);
}
