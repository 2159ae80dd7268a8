using System.Globalization;
using System.Text;
using RabbitMQ.Client;

namespace Phased;

/// <summary>A message as the client gives it.</summary>
internal sealed record AmqpDelivery(
    ulong Tag, bool IsRedelivered, string Exchange, string RoutingKey, IReadOnlyBasicProperties Properties, byte[] Body)
{
    public const string ExchangeHeader = "phased-exchange";
    public const string RoutingKeyHeader = "phased-routing-key";

    /// <summary>
    /// On a first delivery the header is not the broker's: it came with a message that was moved here from another queue.
    /// </summary>
    public long LostDeliveries => IsRedelivered && Header("x-delivery-count") is long count ? count : 0;

    public TransportMessage ToMessage()
    {
        var (exchange, routingKey) = FindOrigin();
        var message = new TransportMessage(Body)
        {
            ContentType = Properties.ContentType,
            Destination = exchange,
            Type = routingKey.Length > 0 ? routingKey : Properties.Type is { Length: > 0 } named ? named : null,
            Id = Properties.MessageId,
            Sender = Properties.AppId,
        };
        if (Properties.Headers is not { Count: > 0 } headers)
        {
            return message;
        }

        var texts = headers.Select(header => (header.Key, Text: TextOf(header.Value))).Where(header => header.Text is not null);
        return message with { Headers = texts.ToDictionary(header => header.Key, header => header.Text!) };
    }

    private static string? TextOf(object? value) => value switch
    {
        byte[] text => Encoding.UTF8.GetString(text),
        IConvertible scalar => scalar.ToString(CultureInfo.InvariantCulture),
        _ => null,
    };

    /// <summary>A dead letter comes through the default exchange, whether Phased, the broker or an operator has moved it.</summary>
    private (string Exchange, string RoutingKey) FindOrigin()
    {
        if (Exchange.Length > 0)
        {
            return (Exchange, RoutingKey);
        }

        if (TextOf(Header(RoutingKeyHeader)) is { } noted)
        {
            return (TextOf(Header(ExchangeHeader)) ?? "", noted);
        }

        // The broker lists the latest death first.
        var first = (Header("x-death") as IList<object?>)?.LastOrDefault() as IDictionary<string, object?>;
        return first is not null && first.TryGetValue("exchange", out var exchange) && first.TryGetValue("routing-keys", out var keys)
            ? (TextOf(exchange) ?? "", TextOf((keys as IList<object?>)?.FirstOrDefault()) ?? "")
            : (Exchange, RoutingKey);
    }

    private object? Header(string name) => Properties.Headers?.TryGetValue(name, out var value) == true ? value : null;
}
