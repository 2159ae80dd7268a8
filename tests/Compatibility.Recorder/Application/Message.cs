using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using RabbitMQ.Client;

namespace Phased.Tests.Compatibility;

/// <summary>
/// A message as the broker holds it. Its headers, which are texts or numbers, are kept apart from its other properties.
/// </summary>
public sealed record Message(string RoutingKey, BasicProperties Properties, Dictionary<string, JsonElement>? Headers, string Body)
{
    private static readonly JsonSerializerOptions Json = new()
    {
        WriteIndented = true,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingDefault,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public static Message From(BasicGetResult taken)
    {
        // A quorum queue adds this count when it delivers a message. It is not the sender's.
        var headers = taken.BasicProperties.Headers?.Where(header => header.Key != "x-delivery-count").ToDictionary(
            header => header.Key,
            header =>
                JsonSerializer.SerializeToElement(header.Value is byte[] text ? Encoding.UTF8.GetString(text) : header.Value));
        var properties = new BasicProperties(taken.BasicProperties) { Headers = null };
        return new Message(taken.RoutingKey, properties, headers, Encoding.UTF8.GetString(taken.Body.Span));
    }

    public static string ToJson<T>(T value) => JsonSerializer.Serialize(value, Json) + "\n";

    public BasicProperties PropertiesWithHeaders() => new(Properties)
    {
        Headers = Headers?.ToDictionary(header => header.Key, header => ValueOf(header.Value)),
    };

    private static object? ValueOf(JsonElement header) =>
        header.ValueKind == JsonValueKind.Number ? header.GetInt32() : header.GetString();
}

/// <summary>The messages of the sample parcels: two as published, and one from the dead-letter queue.</summary>
public sealed record RecordedMessages(string Exchange, Message Plain, Message WithContext, Message DeadLetter);
