using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased.Messaging;

/// <summary>The JSON envelope of MassTransit 8.</summary>
internal sealed class MassTransitFormat : MessageFormat
{
    private const string ContentType = "application/vnd.masstransit+json";
    private const string UrnPrefix = "urn:message:";
    private const string TraceHeader = "MT-Activity-Id";

    // Its ids are UUIDs, and its source addresses differ between the instances that may send one message.
    private const string CommonSource = "masstransit";

    public override string Name => nameof(MassTransit);

    public override TransportMessage Write(EventMessage message, FormatSettings settings)
    {
        var headers = new Dictionary<string, string> { [PlainJsonFormat.SourceHeader] = message.Source };
        if (message.Context.TraceParent is { } trace)
        {
            headers[TraceHeader] = trace;
        }

        var body = JsonBody.WriteEnvelope(writer => WriteMembers(writer, message, headers), "message", message.Data);
        return new(body) { ContentType = ContentType, Headers = headers };
    }

    public override EventMessage Read(TransportMessage message, FormatSettings settings)
    {
        using var document = JsonBody.ParseEnvelope(message, settings, "MassTransit envelope");
        var envelope = document.RootElement;
        var types = TypesOf(envelope);
        var headers = Find(envelope, "headers");
        return new(types[0], Find(envelope, "message") is { } data ? JsonBody.BytesOf(data) : default)
        {
            OtherTypes = types[1..],
            Id = Text(envelope, "messageId") ?? message.Id,
            Source = Text(headers, PlainJsonFormat.SourceHeader) ?? CommonSource,
            Context = new()
            {
                TraceParent = Text(headers, TraceHeader) ?? message.FindHeader(TraceHeader),
                CausedBy = MessageContext.ParseCause(Text(envelope, "initiatorId")),
            },
        };
    }

    internal override bool Recognizes(TransportMessage message) => JsonBody.HasContentType(message, ContentType);

    /// <summary>It writes decimals as strings.</summary>
    protected internal override void ConfigureJson(JsonSerializerOptions options)
    {
        options.PropertyNamingPolicy = JsonNamingPolicy.CamelCase;
        options.PropertyNameCaseInsensitive = true;
        options.NumberHandling |= JsonNumberHandling.AllowReadingFromString;
    }

    private static void WriteMembers(Utf8JsonWriter writer, EventMessage message, Dictionary<string, string> headers)
    {
        writer.WriteString("messageId", message.Id);
        if (message.Context.CausedBy is { } cause)
        {
            writer.WriteString("initiatorId", cause);
        }

        if (message.Time is { } time)
        {
            writer.WriteString("sentTime", time.UtcDateTime);
        }

        writer.WriteStartArray("messageType");
        writer.WriteStringValue(UrnPrefix + message.Type);
        writer.WriteEndArray();
        writer.WriteStartObject("headers");
        foreach (var (name, value) in headers)
        {
            writer.WriteString(name, value);
        }

        writer.WriteEndObject();
    }

    private static string[] TypesOf(JsonElement envelope)
    {
        string[] urns = Find(envelope, "messageType") is { ValueKind: JsonValueKind.Array } list
            ? [.. list.EnumerateArray().Select(urn => urn.ToString())]
            : [];
        return urns.Length > 0
            ? Array.ConvertAll(urns, urn => urn.StartsWith(UrnPrefix, StringComparison.Ordinal) ? urn[UrnPrefix.Length..] : urn)
            : throw new InvalidDataException(
                "The message is no MassTransit envelope: it has no messageType. If its sender writes another format, " +
                "set the Format of its subscription.");
    }

    private static string? Text(JsonElement? owner, string name) =>
        Find(owner, name) is { ValueKind: JsonValueKind.String } text && text.GetString() is { Length: > 0 } value ? value : null;

    /// <summary>MassTransit reads its envelope in any case, so some senders write it in another.</summary>
    private static JsonElement? Find(JsonElement? owner, string name)
    {
        if (owner is not { ValueKind: JsonValueKind.Object } members)
        {
            return null;
        }

        return members.EnumerateObject()
            .Where(member => member.Name.Equals(name, StringComparison.OrdinalIgnoreCase) && member.Value.ValueKind != JsonValueKind.Null)
            .Select(member => (JsonElement?)member.Value)
            .FirstOrDefault();
    }
}
