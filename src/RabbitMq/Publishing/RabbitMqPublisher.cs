using System.Collections.Concurrent;
using System.Collections.Frozen;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using RabbitMQ.Client;

namespace Phased;

/// <summary>The observer that sends committed events to the exchange.</summary>
internal sealed class RabbitMqPublisher(Transport transport, bool isDurable)
{
    private readonly RabbitMqOptions _options = transport.Options;
    private readonly FrozenDictionary<Type, string> _names = transport.Options.Published.ToFrozenDictionary(type => type, MessageNames.Of);
    private readonly ConcurrentDictionary<string, bool> _unroutable = new();
    private readonly ConcurrentDictionary<string, bool> _qualified = new();

    // What is in an outbox can wait for the next start. What is only in memory waits for the broker as long as it may.
    private readonly CancellationToken _stopRetrying = isDurable ? transport.Bus.Root.GetService<IHostApplicationLifetime>()?.ApplicationStopping ?? default : default;

    public async ValueTask PublishAsync(object payload, EventMetadata metadata, CancellationToken token)
    {
        var type = RelayDefinition.Nearest(_options.Published, payload.GetType()) ?? throw new InvalidOperationException(
            $"{TypeNames.Of(payload.GetType())} is in the outbox, but this instance does not publish it. Call Publish<T>() for it again, or discard it.");
        var name = _names[type];
        if (metadata.Qualifiers is QualifierSet qualifiers && qualifiers.Declared.Any() && _qualified.TryAdd(name, true))
        {
            transport.Logger.QualifiersStay(name);
        }

        BasicProperties Properties() => new()
        {
            ContentType = MessageFormat.ContentType,
            Persistent = true,
            MessageId = metadata.Id.ToString(),
            Type = name,
            AppId = _options.Service,
        };

        var message = new Outgoing(_options.Exchange, name, Properties, transport.Format.Write(name, type, payload, metadata.Baggage!, isDurable));
        if (await transport.Sender.SendAsync(message, _stopRetrying, token).ConfigureAwait(false))
        {
            _unroutable.TryRemove(name, out _);
            return;
        }

        if (_unroutable.TryAdd(name, true))
        {
            transport.Logger.Unroutable(name, _options.Exchange);
        }

        throw new InvalidOperationException(
            $"No queue takes {TypeNames.Of(type)} ({name}) from exchange {_options.Exchange}, so the broker returned it as unroutable. " +
            "Start a service that subscribes to it, or stop publishing it.");
    }

    /// <summary>Runs during the fire, because with an outbox another instance may be the one that publishes.</summary>
    public ValueTask NoteOwnEvent(object payload, EventMetadata metadata, CancellationToken token)
    {
        transport.OwnEvents.Add(metadata.Id);
        return ValueTask.CompletedTask;
    }
}
