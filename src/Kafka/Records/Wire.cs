using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Phased;

/// <summary>How a message is a Kafka record. Other services depend on the names of the headers.</summary>
internal static class Wire
{
    public const string CloudEventsPrefix = "ce_";
    public const string IdHeader = "message-id";

    private const string TypeHeader = "type";
    private const string ContentTypeHeader = "content-type";

    public static Message<byte[]?, byte[]?> Write(TransportMessage message)
    {
        var headers = new Headers();
        foreach (var (name, value) in message.Headers)
        {
            headers.Set(name, value);
        }

        headers.Set(TypeHeader, message.Type);
        headers.Set(IdHeader, message.Id);
        headers.Set(ContentTypeHeader, message.ContentType);
        return new()
        {
            Key = message.Key is null ? null : Encoding.UTF8.GetBytes(message.Key),
            Value = message.Body.ToArray(),
            Headers = headers,
        };
    }

    public static TransportMessage Read(ConsumeResult<byte[]?, byte[]?> record)
    {
        var message = new TransportMessage(record.Message.Value) { Headers = TextOf(record.Message.Headers) };
        string? Find(string name) => message.FindHeader(name) is { Length: > 0 } value ? value : null;

        return message with
        {
            Destination = record.Topic,
            Type = Find(CloudEventsPrefix + TypeHeader) ?? Find(TypeHeader),
            Id = Find(IdHeader) ?? PlaceOf(record),
            ContentType = Find(ContentTypeHeader),
            Key = record.Message.Key is { } key ? Encoding.UTF8.GetString(key) : null,
        };
    }

    /// <summary>Replaces the headers of a name, unless there is no value.</summary>
    public static void Set(this Headers headers, string name, string? value)
    {
        if (value is not null)
        {
            headers.Remove(name);
            headers.Add(name, Encoding.UTF8.GetBytes(value));
        }
    }

    /// <summary>The time tells it from a record at the same offset of an earlier topic with that name.</summary>
    private static string PlaceOf(ConsumeResult<byte[]?, byte[]?> record) => string.Create(
        CultureInfo.InvariantCulture,
        $"{record.Topic}/{record.Partition.Value}/{record.Offset.Value}/{record.Message.Timestamp.UnixTimestampMs}");

    /// <summary>Of several with one name, the last counts, as in Kafka's clients.</summary>
    private static Dictionary<string, string> TextOf(Headers? headers)
    {
        var texts = new Dictionary<string, string>();
        foreach (var header in headers ?? [])
        {
            if (header.GetValueBytes() is { } value && Utf8.IsValid(value))
            {
                texts[header.Key] = Encoding.UTF8.GetString(value);
            }
        }

        return texts;
    }
}
