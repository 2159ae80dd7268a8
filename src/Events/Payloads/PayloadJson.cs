using System.Reflection;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;

namespace Phased.Extensibility;

/// <summary>Turns an event that leaves the process into JSON and back, within the limits.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
[Experimental(Seams.DiagnosticId)]
public sealed class PayloadJson
{
    private readonly EventOptions _limits;
    private readonly JsonSerializerOptions _reading;
    private readonly LossFinder _losses;
    private readonly PlainShapes? _plain;
    private readonly UnaidedReading _unaided;

    /// <summary>Makes a serializer.</summary>
    /// <param name="options">The application's options, which are copied.</param>
    /// <param name="limits">The size and the depth allowed.</param>
    public PayloadJson(JsonSerializerOptions options, EventOptions limits)
    {
        _limits = limits;

        // A JsonSerializerContext lacks the types that only Phased asks for.
        var resolver = JsonTypeInfoResolver.Combine(options.TypeInfoResolver, new DefaultJsonTypeInfoResolver());
        Options = new JsonSerializerOptions(options)
        {
            MaxDepth = limits.MaxPayloadDepth,
            TypeInfoResolver = resolver.WithAddedModifier(Restorer.LeaveOutEvents),

            // The text never reaches HTML unescaped, and escaping all but ASCII would triple the size of most languages.
            Encoder = options.Encoder ?? JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };
        Options.MakeReadOnly();

        // Reading has contracts of its own, so that what it needs cannot change what is written.
        _reading = new JsonSerializerOptions(Options)
        {
            TypeInfoResolver = resolver.WithAddedModifier(info => Restorer.Install(info, Options)),
            Converters = { new ReadOnlyCollections(), new NamedInstances(Options) },
        };
        _losses = new LossFinder(Options);
        _plain = PlainShapes.Suit(options) ? new PlainShapes(Options) : null;
        _unaided = new UnaidedReading(Options, _losses, (json, type) => JsonSerializer.Deserialize(json, type, _reading));
    }

    /// <summary>The options that payloads are written with, which are read-only.</summary>
    public JsonSerializerOptions Options { get; }

    /// <summary>The name of a field without the marks of the compiler or of a naming style, as in <c>total</c> for <c>_total</c>.</summary>
    public static string NameOf(FieldInfo field) => PayloadTypes.NameOf(field);

    /// <summary>Returns the JSON of a payload's runtime type, and its copy if it had to be read back to be sure of it.</summary>
    /// <exception cref="InvalidOperationException">It is too large, or would not come back whole.</exception>
    public (string Json, object? Copy) Write(object payload)
    {
        var type = payload.GetType();
        byte[] json;
        try
        {
            json = JsonSerializer.SerializeToUtf8Bytes(payload, type, Options);
        }
        catch (Exception exception)
        {
            var advice = exception is JsonException
                ? "A payload must be a tree " +
                    $"({nameof(EventOptions)}.{nameof(EventOptions.MaxPayloadDepth)} is {_limits.MaxPayloadDepth}). " +
                    "Fire ids in place of objects, or mark the member that leads back [JsonIgnore]."
                : $"Replace the member with data, such as a byte[] for a stream, or give it a converter; {Loss.OrIgnore}";
            var culprit = FindUnwritable(payload) ?? "it";
            throw Refuse(type, $"{culprit} cannot be written as JSON. {exception.Message.TrimEnd('.')}. {advice}", exception);
        }

        if (json.Length > _limits.MaxPayloadBytes)
        {
            throw Refuse(
                type, $"{TooLarge(json.Length)}{LargestMember(json)} Store the bulk elsewhere and fire its id, or raise the limit.");
        }

        var (copy, loss, cause) = ReadBack(payload, json);
        return loss is null ? (Encoding.UTF8.GetString(json), copy) : throw Refuse(type, $"{loss.Text} {loss.Advice}", cause);
    }

    /// <summary>
    /// Says why the JSON that <see cref="Options"/> made of a payload would not give the whole payload back. The fault is null if it
    /// would.
    /// </summary>
    public (string? Fault, Exception? Cause) Check(object payload, byte[] json)
    {
        var (_, loss, cause) = ReadBack(payload, json);
        return (loss?.Text, cause);
    }

    /// <summary>Whether the serializer alone, with which version 0.1 reads, would not give the whole payload back.</summary>
    /// <param name="payload">What <see cref="Write"/> was given.</param>
    /// <param name="json">The JSON that it returned.</param>
    /// <param name="copy">The copy that it returned.</param>
    public bool NeedsRestoring(object payload, string json, object? copy) => _unaided.Fails(payload, json, copy);

    /// <summary>Reads a payload as it is, with no upcast.</summary>
    /// <exception cref="JsonException">It is not an event of that type.</exception>
    public object? Deserialize(ReadOnlySpan<byte> json, Type type) => JsonSerializer.Deserialize(json, type, _reading);

    /// <summary>Whether <see cref="EventOptions.Upcast"/> edits a type, so that reading it may give more than a copy.</summary>
    public bool Upcasts(Type type) => _limits.UpcastOf(type) is not null;

    /// <summary>Reads a stored payload, after its upcasts.</summary>
    /// <exception cref="JsonException">The text is not an event of that type.</exception>
    public object Read(string json, Type type)
    {
        if (json.Length > _limits.MaxPayloadBytes)
        {
            throw new JsonException($"The payload was not read: {TooLarge(Encoding.UTF8.GetByteCount(json))}");
        }

        var payload = _limits.UpcastOf(type) is { } upcast
            ? Edit(json, type, upcast).Deserialize(type, _reading)
            : JsonSerializer.Deserialize(json, type, _reading);
        return payload ?? throw new JsonException("The payload is null.");
    }

    /// <summary>Returns the JSON of a received payload after its upcasts.</summary>
    /// <exception cref="JsonException">It is not an event of that type.</exception>
    public ReadOnlyMemory<byte> Upcast(ReadOnlyMemory<byte> json, Type type) => _limits.UpcastOf(type) is { } upcast
        ? JsonSerializer.SerializeToUtf8Bytes(Edit(Encoding.UTF8.GetString(json.Span), type, upcast), Options)
        : json;

    private static InvalidOperationException Refuse(Type type, string reason, Exception? cause = null) =>
        new($"Cannot fire {TypeNames.Of(type)}: {reason}", cause);

    private (object? Copy, Loss? Loss, Exception? Cause) ReadBack(object payload, byte[] json)
    {
        var type = payload.GetType();
        try
        {
            var untried = _plain?.FindUntried(payload);
            if (untried is [])
            {
                return default;
            }

            var copy = Deserialize(json, type);
            if (_losses.Find(payload, copy) is { } loss)
            {
                return (null, loss with { Text = $"it cannot be read back whole from JSON. {TypeNames.Of(type)}{loss.Text}." }, null);
            }

            untried?.ForEach(static shape => shape.HasComeBack = true);
            return (copy, null, null);
        }
        catch (Exception exception)
        {
            var place = exception is JsonException { Path: { } path } ? $" at {path}" : "";
            var advice = exception is NotSupportedException
                ? Loss.OtherType
                : "Let its constructors, setters and converters accept what the event holds.";
            return (null, new Loss($"its JSON cannot be read back{place}. {exception.Message}", advice), exception);
        }
    }

    /// <summary>The serializer names the member only in some of its own exceptions.</summary>
    private string? FindUnwritable(object payload)
    {
        string? name = null;
        try
        {
            var members = Options.GetTypeInfo(payload.GetType()).Properties;
            foreach (var member in members.Where(member => member is { Get: not null, CustomConverter: null }))
            {
                name = $"its member {(member.AttributeProvider as MemberInfo)?.Name ?? member.Name}";
                JsonSerializer.Serialize(Stream.Null, member.Get!(payload), member.PropertyType, Options);
            }

            return null;
        }
        catch (Exception)
        {
            return name;
        }
    }

    private JsonObject Edit(string json, Type type, Action<JsonObject> upcast)
    {
        var inAnyCase = new JsonNodeOptions { PropertyNameCaseInsensitive = true };
        var node = JsonNode.Parse(json, inAnyCase, new JsonDocumentOptions { MaxDepth = _limits.MaxPayloadDepth });
        var members = node as JsonObject ?? throw new JsonException($"{TypeNames.Of(type)} has an Upcast, but its JSON is no object.");
        try
        {
            upcast(members);
        }
        catch (Exception exception)
        {
            throw new JsonException($"The Upcast of {TypeNames.Of(type)} threw {exception.GetType().Name}: {exception.Message}", exception);
        }

        return members;
    }

    private string TooLarge(int bytes) =>
        $"its JSON has {bytes} bytes ({nameof(EventOptions)}.{nameof(EventOptions.MaxPayloadBytes)} is {_limits.MaxPayloadBytes}).";

    private string LargestMember(byte[] json)
    {
        var reader = new Utf8JsonReader(json, new JsonReaderOptions { MaxDepth = _limits.MaxPayloadDepth + 1 });
        var (largest, most) = ("", 0L);
        reader.Read();
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var (name, start) = (reader.GetString(), reader.BytesConsumed);
            reader.Skip();
            if (reader.BytesConsumed - start > most)
            {
                (largest, most) = ($" Its largest member is {name}.", reader.BytesConsumed - start);
            }
        }

        return largest;
    }
}
