using System.Text.Json;

namespace Phased.Messaging;

/// <summary>The event alone. Its name and its id are those that the broker has for the message.</summary>
internal sealed class PlainJsonFormat : MessageFormat
{
    /// <summary>It lets another Phased service see that copies in several formats are one event.</summary>
    public const string SourceHeader = "phasedsource";

    public override string Name => nameof(PlainJson);

    internal override bool HasOnlyData => true;

    public override TransportMessage Write(EventMessage message, FormatSettings settings) => new(message.Data)
    {
        ContentType = JsonBody.ContentType,
        Headers = new Dictionary<string, string> { [SourceHeader] = message.Source },
    };

    /// <summary>
    /// A plain sender may count its messages, or give all those of an order the order's id. So its ids hold within a type.
    /// </summary>
    public override EventMessage Read(TransportMessage message, FormatSettings settings) => new(message.Type, JsonBody.AsUtf8(message))
    {
        Id = message.Id is { Length: > 0 } id ? id : null,
        Source = message.FindHeader(SourceHeader) ?? $"{message.Sender}/{message.Type ?? message.Destination}",
    };

    internal override bool Recognizes(TransportMessage message) => message.Headers.ContainsKey(SourceHeader);

    protected internal override void ConfigureJson(JsonSerializerOptions options)
    {
        options.PropertyNamingPolicy = null;
        options.PropertyNameCaseInsensitive = true;
    }
}
