using System.Buffers;
using System.Net.Http.Headers;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace Phased.Messaging;

/// <summary>What the formats share about bodies of JSON.</summary>
internal static class JsonBody
{
    public const string ContentType = "application/json";

    // An envelope has little depth of its own, and whatever an outbox took must fit inside it.
    private const int EnvelopeDepth = 8;

    public static bool HasContentType(TransportMessage message, string start) =>
        message.ContentType?.StartsWith(start, StringComparison.OrdinalIgnoreCase) == true;

    /// <summary>Whether a content type is one that is known not to be JSON.</summary>
    public static bool IsOtherThanJson(string? contentType) =>
        MediaTypeHeaderValue.TryParse(contentType, out var media) && !media.MediaType!.EndsWith("json", StringComparison.OrdinalIgnoreCase);

    /// <summary>The body in UTF-8, without a byte order mark.</summary>
    public static ReadOnlyMemory<byte> AsUtf8(TransportMessage message)
    {
        var encoding = EncodingOf(message.ContentType);
        var body = encoding is null or UTF8Encoding ? message.Body : Encoding.Convert(encoding, Encoding.UTF8, message.Body.ToArray());
        return body.Span.StartsWith(Encoding.UTF8.Preamble) ? body[Encoding.UTF8.Preamble.Length..] : body;
    }

    public static JsonDocument ParseEnvelope(TransportMessage message, FormatSettings settings, string kind)
    {
        var depth = int.CreateSaturating((long)settings.MaxDepth + EnvelopeDepth);
        var document = JsonDocument.Parse(AsUtf8(message), new JsonDocumentOptions { MaxDepth = depth });
        if (document.RootElement.ValueKind is not JsonValueKind.Object and var found)
        {
            document.Dispose();
            throw new InvalidDataException($"The message is no {kind}: its JSON is {found}, but it must be an object.");
        }

        return document;
    }

    /// <summary>Returns null for a member that is missing or null.</summary>
    public static JsonElement? Member(JsonElement owner, string name) =>
        owner.TryGetProperty(name, out var member) && member.ValueKind != JsonValueKind.Null ? member : null;

    public static byte[] BytesOf(JsonElement element) => JsonMarshal.GetRawUtf8Value(element).ToArray();

    /// <summary>Writes an object whose last member is the event. That is copied as it is, so it grows by no further escapes.</summary>
    public static ReadOnlyMemory<byte> WriteEnvelope(Action<Utf8JsonWriter> writeMembers, string dataName, ReadOnlyMemory<byte> data)
    {
        var body = new ArrayBufferWriter<byte>(data.Length + 512);
        using (var writer = new Utf8JsonWriter(body))
        {
            writer.WriteStartObject();
            writeMembers(writer);
            writer.WritePropertyName(dataName);
            writer.WriteRawValue(data.Span, skipInputValidation: true);
            writer.WriteEndObject();
        }

        return body.WrittenMemory;
    }

    private static Encoding? EncodingOf(string? contentType)
    {
        var mayHaveOne = contentType?.Contains(';') == true;
        if (!mayHaveOne || !MediaTypeHeaderValue.TryParse(contentType, out var media) || media.CharSet?.Trim('"') is not { } name)
        {
            return null;
        }

        return name.Equals("utf8", StringComparison.OrdinalIgnoreCase) ? null : Encoding.GetEncoding(name);
    }
}
