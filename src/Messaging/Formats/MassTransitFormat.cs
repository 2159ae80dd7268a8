using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased.Messaging;

/// <summary>The JSON envelope of MassTransit 8.</summary>
internal sealed class MassTransitFormat : MessageFormat
{
    private const string ContentType = "application/vnd.masstransit+json";
    private const string UrnPrefix = "urn:message:";
    private const string TraceHeader = "MT-Activity-Id";
    private const string BaggageHeader = "MT-Activity-Correlation-Context";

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
                Baggage = ReadBaggage(Find(headers, BaggageHeader)),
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

        if (message.Context.Baggage is { } baggage)
        {
            WriteBaggage(writer, baggage);
        }

        writer.WriteEndObject();
    }

    /// <summary>It has a list of pairs where W3C has one text.</summary>
    private static void WriteBaggage(Utf8JsonWriter writer, string baggage)
    {
        writer.WriteStartArray(BaggageHeader);
        var pairs = baggage.Split(',').Select(item => item.Split('=', 2, StringSplitOptions.TrimEntries))
            .Where(pair => pair.Length == 2);
        foreach (var pair in pairs)
        {
            writer.WriteStartObject();
            writer.WriteString("key", pair[0]);
            writer.WriteString("value", Uri.UnescapeDataString(pair[1]));
            writer.WriteEndObject();
        }

        writer.WriteEndArray();
    }

    private static string? ReadBaggage(JsonElement? pairs)
    {
        if (pairs is not { ValueKind: JsonValueKind.Array } list)
        {
            return null;
        }

        var items =
            from pair in list.EnumerateArray()
            let key = Text(pair, "key")
            where key is not null
            select $"{Uri.EscapeDataString(key)}={Uri.EscapeDataString(Text(pair, "value") ?? "")}";
        return string.Join(',', items) is { Length: > 0 } baggage ? baggage : null;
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
