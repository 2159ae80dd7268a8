using System.Globalization;
using System.Text.Json;

namespace Phased.Messaging;

/// <summary>
/// What both modes of CloudEvents 1.0 share. Other services and queued messages depend on every name here. The CloudEvents SDK
/// refuses a message for any attribute that it dislikes, so this reads by itself, and looks only at those that it needs.
/// </summary>
internal abstract class CloudEventsFormat : MessageFormat
{
    private const string SpecVersion = "specversion";
    private const string Version = "1.0";

    protected const string DataContentType = "datacontenttype";

    // Those of the bindings for AMQP, for Kafka, and for NATS and HTTP. Bridges often keep the prefix of another.
    private static readonly string[] Prefixes = ["cloudEvents_", "cloudEvents:", "ce_", "ce-"];

    internal override bool WritesContext => true;

    public override EventMessage Read(TransportMessage message, FormatSettings settings) =>
        !IsStructured(message) && PrefixOf(message) is { } prefix ? ReadBinary(message, prefix) : ReadStructured(message, settings);

    /// <summary>Attributes that name another type than the broker does were copied from the message that caused this one.</summary>
    internal override bool Recognizes(TransportMessage message) =>
        IsStructured(message)
            || (PrefixOf(message) is { } prefix && (message.Type is null || message.Type == message.FindHeader($"{prefix}type")));

    protected static IEnumerable<KeyValuePair<string, string>> AttributesOf(EventMessage message)
    {
        yield return new(SpecVersion, Version);
        yield return new("id", message.Id!);
        yield return new("source", message.Source);
        yield return new("type", message.Type!);
        if (message.Time is { } time)
        {
            yield return new("time", time.UtcDateTime.ToString("yyyy-MM-ddTHH:mm:ss.FFFZ", CultureInfo.InvariantCulture));
        }

        foreach (var extension in message.Context.ToPairs())
        {
            yield return extension;
        }
    }

    private static bool IsStructured(TransportMessage message) => JsonBody.HasContentType(message, "application/cloudevents");

    private static string? PrefixOf(TransportMessage message) =>
        message.Headers.Count == 0 ? null : Array.Find(Prefixes, prefix => message.FindHeader(prefix + SpecVersion) is not null);

    private static EventMessage ReadBinary(TransportMessage message, string prefix)
    {
        string? Find(string name) => message.FindHeader(prefix + name);

        var read = ReadAttributes(Find) with { Context = MessageContext.Read(Find) };
        var data = JsonBody.AsUtf8(message);

        // Some clients call every body bytes or text, so only a body that is plainly no object is judged by its content type.
        if (!data.IsEmpty && !data.Span.TrimStart(" \t\r\n"u8).StartsWith((byte)'{'))
        {
            RequireJson(read, message.ContentType ?? Find(DataContentType));
        }

        return read with { Data = data };
    }

    private static EventMessage ReadStructured(TransportMessage message, FormatSettings settings)
    {
        using var document = JsonBody.ParseEnvelope(message, settings, "CloudEvent");
        var envelope = document.RootElement;
        string? Text(string name) => JsonBody.Member(envelope, name) is { ValueKind: JsonValueKind.String } text ? text.GetString() : null;
        string? Any(string name) => JsonBody.Member(envelope, name)?.ToString();

        var read = ReadAttributes(Text) with { Context = MessageContext.Read(Any) };
        var (data, base64) = (JsonBody.Member(envelope, "data"), JsonBody.Member(envelope, "data_base64"));
        if (data is { ValueKind: JsonValueKind.String })
        {
            RequireJson(read, Text(DataContentType));
        }

        return (data, base64) switch
        {
            (null, null) => read,
            ({ } json, null) => read with { Data = JsonBody.BytesOf(json) },
            (null, { } bytes) => read with { Data = bytes.GetBytesFromBase64() },
            _ => throw new InvalidDataException($"The CloudEvent of {read.Type} has both data and data_base64, but it may have only one."),
        };
    }

    private static EventMessage ReadAttributes(Func<string, string?> find)
    {
        string Required(string name) => find(name) is { Length: > 0 } value
            ? value
            : throw new InvalidDataException($"The CloudEvent has no {name}, which must be a text that is not empty.");

        var version = find(SpecVersion) ?? throw new InvalidDataException(
            $"The message is no CloudEvent: it has no {SpecVersion}. "
            + "If its sender writes another format, set the Format of its subscription.");
        return version == Version
            ? new(Required("type"), default) { Id = Required("id"), Source = Required("source") }
            : throw new InvalidDataException($"The CloudEvent has {SpecVersion} {version}, but only {Version} is read.");
    }

    private static void RequireJson(EventMessage read, string? contentType)
    {
        if (JsonBody.IsOtherThanJson(contentType))
        {
            throw new InvalidDataException($"The data of {read.Type} is {contentType}, but it must be JSON.");
        }
    }
}

/// <summary>The attributes and the event in one JSON object.</summary>
internal sealed class StructuredCloudEvents : CloudEventsFormat
{
    public override string Name => nameof(CloudEvents);

    public override TransportMessage Write(EventMessage message, FormatSettings settings)
    {
        void WriteAttributes(Utf8JsonWriter writer)
        {
            foreach (var (name, value) in AttributesOf(message))
            {
                writer.WriteString(name, value);
            }

            writer.WriteString(DataContentType, JsonBody.ContentType);
        }

        return new(JsonBody.WriteEnvelope(WriteAttributes, "data", message.Data)) { ContentType = "application/cloudevents+json" };
    }
}

/// <summary>The attributes in headers, and the event as the body.</summary>
internal sealed class BinaryCloudEvents : CloudEventsFormat
{
    public override string Name => nameof(CloudEventsBinary);

    public override TransportMessage Write(EventMessage message, FormatSettings settings) => new(message.Data)
    {
        ContentType = JsonBody.ContentType,
        Headers = AttributesOf(message).ToDictionary(attribute => settings.CloudEventsPrefix + attribute.Key, attribute => attribute.Value),
    };
}
