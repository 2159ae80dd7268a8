using System.Collections.Concurrent;
using System.Collections.Frozen;

namespace Phased.Messaging;

/// <summary>Finds the subscription of a message, and builds its event. No type is ever built that was not subscribed to.</summary>
internal sealed class MessageReader(string consumer, Subscription[] subscriptions, Broker broker)
{
    private const int MostNoted = 100;

    private readonly ConcurrentDictionary<(string Place, string? Type), bool> _skipped = new();

    private readonly FrozenDictionary<string, Subscription> _byName =
        subscriptions.SelectMany(one => one.Routes, (one, route) => KeyValuePair.Create(route.EventName, one)).ToFrozenDictionary();

    private readonly ILookup<string, Subscription> _byDestination = subscriptions
        .SelectMany(one => one.Routes.Select(route => route.Destination).Distinct(), (one, destination) => (one, destination))
        .ToLookup(pair => pair.destination, pair => pair.one);

    /// <summary>Returns neither a message nor a rejection for one that is meant for other services.</summary>
    public (DecodedMessage? Decoded, Rejection? Rejection) Read(ReceivedMessage received)
    {
        var content = received.Content;
        var isForOthers = received.MayBeForOthers && content.Type is { } type && Find(type, received) is null;
        if (broker.FindExcess(NameOf(content), content.Body.Length) is { } excess)
        {
            return (null, isForOthers ? null : new("oversized", excess));
        }

        Rejection? rejection = null;
        foreach (var format in FormatsOf(content))
        {
            try
            {
                var read = broker.Json.Explain(NameOf(content), () => format.Read(content, broker.FormatSettings));
                if (Match(read, format, received) is var (subscription, name))
                {
                    isForOthers = false;
                    return (Decode(subscription, content, read with { Type = name }, format), null);
                }

                isForOthers |= received.MayBeForOthers && read.Type is not null;
                rejection ??= new("unknown", Unknown(read.Type));
            }
            catch (Exception exception)
            {
                rejection ??= new("malformed", exception);
            }
        }

        if (isForOthers)
        {
            NoteSkipped(content);
        }

        return (null, isForOthers ? null : rejection);
    }

    public static string NameOf(TransportMessage message) => message.Type ?? $"no name from {message.Destination}";

    /// <summary>The format of the subscription that the broker's name for the message suggests, or else those that could apply.</summary>
    private IEnumerable<MessageFormat> FormatsOf(TransportMessage message)
    {
        if (message.Type is not null && _byName.TryGetValue(message.Type, out var named))
        {
            return [named.Format.OrThatOf(message)];
        }

        // It may have come through a further exchange. A format with only data reads anything, so it is asked last.
        var candidates = _byDestination.Contains(message.Destination) ? _byDestination[message.Destination] : subscriptions;
        return candidates.Select(subscription => subscription.Format.OrThatOf(message)).Distinct().OrderBy(format => format.HasOnlyData);
    }

    private (Subscription Subscription, string Name)? Match(EventMessage read, MessageFormat format, ReceivedMessage received)
    {
        if (read.Type is null)
        {
            // Only a destination that one type has to itself can stand for a name.
            var destination = received.Content.Destination;
            var isOwn = destination != broker.Driver.DefaultDestination;
            return isOwn && _byDestination[destination].ToList() is [var only] && only.Format == format
                ? (only, only.Routes[0].EventName)
                : null;
        }

        foreach (var name in read.OtherTypes.Prepend(read.Type))
        {
            if (Find(name, received) is { } subscription)
            {
                return (subscription, name);
            }
        }

        return null;
    }

    private Subscription? Find(string name, ReceivedMessage received) =>
        _byName.GetValueOrDefault(name) is { } named
            && (!received.MayBeForOthers || _byDestination[received.Content.Destination].Contains(named))
            ? named
            : null;

    private DecodedMessage Decode(Subscription subscription, TransportMessage content, EventMessage read, MessageFormat format)
    {
        var context = content.Headers.Count == 0 ? read.Context : read.Context.Or(MessageContext.Read(content.FindHeader));
        object ReadPayload() => broker.Json.Read(read.Type!, read.Data, subscription.Type, format);
        return new(subscription, content, read with { Context = context }, ReadPayload);
    }

    /// <summary>In a place that the application has named, a sender may only have another name for the type.</summary>
    private void NoteSkipped(TransportMessage message)
    {
        var isNamed = message.Destination != broker.Driver.DefaultDestination;
        if (isNamed && _skipped.Count < MostNoted && _skipped.TryAdd((message.Destination, message.Type), true))
        {
            broker.Log.Skipped(message.Type ?? "another type", message.Destination);
        }
    }

    private InvalidDataException Unknown(string? type) => new(type is null
        ? $"Nothing names the message's type. Have its sender name it, or give the type its own {broker.Driver.DestinationSetting}."
        : $"The type '{type}' is unknown to {consumer}. Subscribe to it, or remove the binding that brought it there.");
}
