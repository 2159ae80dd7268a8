using System.Buffers.Binary;
using System.Diagnostics;
using System.Net.Http.Headers;
using System.Net.Mime;
using System.Text.Json;
using CloudNative.CloudEvents;
using CloudNative.CloudEvents.SystemTextJson;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Writes and reads CloudEvents 1.0 in structured JSON. Other services and queued messages depend on every name here.</summary>
internal sealed class MessageFormat(IOptions<RabbitMqOptions> options, IOptions<EventOptions> events)
{
    public const string ContentType = "application/cloudevents+json";

    private const string TraceParent = "traceparent";
    private const string TraceState = "tracestate";
    private const string CausationId = "causationid";
    private const string Carried = "phasedcarried";

    private readonly Uri _source = new(Uri.EscapeDataString(options.Value.Service), UriKind.Relative);
    private readonly PayloadJson _json = new(options.Value.JsonOptions, events.Value);

    // The envelope is not counted, so that whatever an outbox took can also be received.
    private readonly Formatter _formatter =
        new(new JsonDocumentOptions { MaxDepth = int.CreateSaturating(events.Value.MaxPayloadDepth + 1L) });

    public string Source => _source.OriginalString;

    private EventOptions Limits => events.Value;

    public ReadOnlyMemory<byte> Write(string name, RelayedEvent relayed)
    {
        var (payload, type, envelope) = (relayed.Payload, relayed.Type, relayed.Envelope);
        var data = ConvertJson(name, () => JsonSerializer.SerializeToUtf8Bytes(payload, type, _json.Options));

        // The outbox has read it back whole, so a loss here means a missing converter.
        if (relayed.IsFromOutbox && payload.GetType() == type && _json.ReadBack(payload, data) is { Fault: { } fault } failed)
        {
            throw new InvalidDataException(
                $"Cannot publish {TypeNames.Of(type)}: {fault} Give {nameof(RabbitMqOptions)}.{nameof(RabbitMqOptions.JsonOptions)} the "
                + "converters that the outbox has for it.",
                failed.Cause);
        }

        var message = new CloudEvent
        {
            Id = envelope.Id.ToString(),
            Source = _source,
            Type = name,
            Time = TimeOf(envelope.Id),
            DataContentType = MediaTypeNames.Application.Json,
            Data = data,
        };
        if (envelope.Trace != default)
        {
            message[TraceParent] = $"00-{envelope.Trace.TraceId}-{envelope.Trace.SpanId}-{(int)envelope.Trace.TraceFlags:x2}";

            // It may have come from a request's header, and a CloudEvents string allows fewer characters than that.
            if (envelope.Trace.TraceState is { Length: > 0 } state && !state.AsSpan().ContainsAnyExceptInRange(' ', '~'))
            {
                message[TraceState] = state;
            }
        }

        if (envelope.CausedBy is { } cause)
        {
            message[CausationId] = cause.ToString();
        }

        if (envelope.Carried is { Count: > 0 } carried)
        {
            message[Carried] = JsonSerializer.Serialize(carried);
        }

        var body = _formatter.EncodeStructuredModeMessage(message, out _);
        return FindExcess(name, body.Length) is { } excess ? throw excess : body;
    }

    /// <summary>Returns the error for a message of this size, if it is too large.</summary>
    public InvalidDataException? FindExcess(string name, int bytes) => bytes <= Limits.MaxPayloadBytes ? null : new(
        $"The message of {name} is too large: it has {bytes} bytes, " +
        $"and {nameof(EventOptions)}.{nameof(Limits.MaxPayloadBytes)} is {Limits.MaxPayloadBytes}. " +
        "Send a reference to the data instead, or raise the limit in every service.");

    /// <param name="routingKey">For errors.</param>
    /// <param name="body">The message.</param>
    /// <param name="contentType">Only its character set counts, since plain clients often set none or <c>application/json</c>.</param>
    public ReceivedCloudEvent Read(string routingKey, ReadOnlyMemory<byte> body, string? contentType)
    {
        var encoding = MediaTypeHeaderValue.TryParse(contentType, out var media) && media.CharSet is not null
            ? new ContentType(media.ToString())
            : null;
        var message = ConvertJson(routingKey, () => _formatter.DecodeStructuredModeMessage(body, encoding, extensionAttributes: null));
        var data = message.Data switch
        {
            JsonElement json => json,
            byte[] bytes => JsonElement.Parse(bytes, new JsonDocumentOptions { MaxDepth = Limits.MaxPayloadDepth }),
            null => default,
            _ => throw new InvalidDataException($"The data of {message.Type} is {message.DataContentType}, but it must be JSON."),
        };

        // A broken trace starts a new one, as W3C Trace Context asks. Broken carried values could mean the wrong tenant, so they throw.
        ActivityContext.TryParse(message[TraceParent] as string, message[TraceState] as string, isRemote: true, out var trace);
        var carried = message[Carried] is string values ? ReadCarried(values) : null;
        return new ReceivedCloudEvent(message.Source!.OriginalString, message.Id!, message.Type!, data, trace, carried)
        {
            CausedBy = Guid.TryParse(message[CausationId] as string, out var cause) && cause != Guid.Empty ? cause : null,
        };
    }

    public object ReadData(ReceivedCloudEvent received, Type type)
    {
        // A CloudEvent may have no data, which is all that an event without members needs.
        var payload = received.Data.ValueKind != JsonValueKind.Undefined ? _json.Read(received.Data, type)
            : HasNoMembers(type) ? _json.Read("{}", type)
            : null;
        return payload ?? throw new InvalidDataException($"The message of {received.Type} has no data to build {TypeNames.Of(type)} from.");
    }

    /// <summary>The time of the fire is in its version 7 UUID, so every copy of a message says the same.</summary>
    private static DateTimeOffset? TimeOf(Guid id) =>
        id.Version == 7
            ? DateTimeOffset.FromUnixTimeMilliseconds(BinaryPrimitives.ReadInt64BigEndian(id.ToByteArray(bigEndian: true)) >>> 16)
            : null;

    private static Dictionary<string, string> ReadCarried(string values)
    {
        try
        {
            var carried = JsonSerializer.Deserialize<Dictionary<string, string>>(values);
            return carried ?? throw new JsonException("It is null.");
        }
        catch (JsonException exception)
        {
            throw new InvalidDataException($"The attribute {Carried} must hold a JSON object of strings.", exception);
        }
    }

    private bool HasNoMembers(Type type) => _json.Options.TryGetTypeInfo(type, out var info) && info.Properties.Count == 0;

    // System.Text.Json has no exception type for its depth limit, and its message cannot name the option.
    private T ConvertJson<T>(string name, Func<T> convert)
    {
        try
        {
            return convert();
        }
        catch (JsonException exception)
        {
            throw new InvalidDataException(
                $"The JSON of {name} is not valid: {exception.Message} If it nests too deeply, flatten the event or raise the limit "
                + $"in every service: {nameof(EventOptions)}.{nameof(Limits.MaxPayloadDepth)} is {Limits.MaxPayloadDepth}.",
                exception);
        }
    }

    private sealed class Formatter(JsonDocumentOptions documents) : JsonEventFormatter(null, documents)
    {
        /// <summary>The SDK would escape all but ASCII, and an event that fitted the outbox would be too large to send.</summary>
        protected override void EncodeStructuredModeData(CloudEvent cloudEvent, Utf8JsonWriter writer)
        {
            writer.WritePropertyName(DataPropertyName);
            writer.WriteRawValue((byte[])cloudEvent.Data!, skipInputValidation: true);
        }

        /// <summary>Media types ignore case, which the SDK does not.</summary>
        protected override bool IsJsonMediaType(string mediaType) => base.IsJsonMediaType(mediaType.ToLowerInvariant());
    }
}
