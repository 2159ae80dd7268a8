using System.Globalization;
using System.Text;

namespace Phased;

/// <summary>
/// Takes headers with any text through NATS, whose headers are lines of ASCII. Stored messages depend on every name here.
/// </summary>
internal static class Headers
{
    /// <summary>
    /// Not <c>Nats-Msg-Id</c>, by which the server would drop an event's copy in a second format, its replay, and a dead letter
    /// that has failed again.
    /// </summary>
    public const string Id = "phased-id";

    private const string ServersId = "Nats-Msg-Id";
    private const string ContentType = "Content-Type";
    private const string CloudEventsContentType = "ce-datacontenttype";

    // A server obeys what begins so, and an old one even finds it in the middle of a value.
    private const string Command = "Nats-";
    private const string MutedCommand = "Nats%2D";

    // As in RFC 8187, it marks a value that is percent-encoded.
    private const string Encoded = "UTF-8''";

    public static NatsHeaders Write(TransportMessage message)
    {
        var headers = new NatsHeaders();
        void Set(string name, string? value)
        {
            if (value is not null)
            {
                headers[Escape(name).Replace(":", "%3A", StringComparison.Ordinal)] = WriteValue(name, value);
            }
        }

        foreach (var (name, value) in message.Headers)
        {
            Set(name, value);
        }

        var isBinaryCloudEvent = message.Headers.ContainsKey("ce-specversion") && !message.Headers.ContainsKey(ContentType);
        Set(isBinaryCloudEvent ? CloudEventsContentType : ContentType, message.ContentType);
        Set(Id, message.Id);
        return headers;
    }

    /// <summary>The result has no destination and no type yet.</summary>
    public static TransportMessage Read(NatsHeaders? headers, ReadOnlyMemory<byte> body)
    {
        var texts = new Dictionary<string, string>();
        foreach (var (name, values) in headers ?? [])
        {
            texts[Uri.UnescapeDataString(name)] = ReadValue(name, values.ToString());
        }

        var message = new TransportMessage(body) { Headers = texts };
        string? Find(string name) => message.FindHeader(name) is { Length: > 0 } value ? value : null;
        return message with { ContentType = Find(ContentType) ?? Find(CloudEventsContentType), Id = Find(Id) ?? Find(ServersId) };
    }

    /// <summary>How many bytes they have on the wire.</summary>
    public static int SizeOf(NatsHeaders headers) =>
        "NATS/1.0\r\n\r\n".Length + headers.Sum(header => header.Key.Length + ": \r\n".Length + header.Value.ToString().Length);

    private static bool IsCloudEvents(string name) => name.StartsWith("ce-", StringComparison.OrdinalIgnoreCase);

    /// <summary>Other headers stay as they are if they can, since a neighbour reads the trace and the baggage from them.</summary>
    private static string WriteValue(string name, string value) =>
        IsCloudEvents(name) ? Escape(value) : IsPlain(value) ? value : Encoded + Escape(value);

    private static string ReadValue(string name, string value) => value switch
    {
        ['"', .. var quoted, '"'] when IsCloudEvents(name) =>
            Uri.UnescapeDataString(quoted.Replace("\\\"", "\"", StringComparison.Ordinal)),
        _ when IsCloudEvents(name) => Uri.UnescapeDataString(value),
        _ when value.StartsWith(Encoded, StringComparison.Ordinal) => Uri.UnescapeDataString(value.AsSpan(Encoded.Length)),
        _ => value,
    };

    private static bool IsPlain(string value) =>
        value is [not ' ', ..] and [.., not ' ']
        && !value.AsSpan().ContainsAnyExceptInRange(' ', '~')
        && !value.StartsWith(Encoded, StringComparison.Ordinal)
        && !value.Contains(Command, StringComparison.Ordinal);

    /// <summary>The percent-encoding of the CloudEvents binding.</summary>
    private static string Escape(string text)
    {
        var escaped = new StringBuilder(text.Length);
        foreach (var unit in Encoding.UTF8.GetBytes(text))
        {
            if ((char)unit is > ' ' and <= '~' and not ('"' or '%'))
            {
                escaped.Append((char)unit);
            }
            else
            {
                escaped.Append(CultureInfo.InvariantCulture, $"%{unit:X2}");
            }
        }

        return escaped.Replace(Command, MutedCommand).ToString();
    }
}
