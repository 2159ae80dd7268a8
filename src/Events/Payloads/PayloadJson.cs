using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Phased.Extensibility;

/// <summary>Turns an event that leaves the process into JSON and back, within the limits.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
[Experimental(Seams.DiagnosticId)]
public sealed class PayloadJson
{
    private readonly EventOptions _limits;
    private readonly LossFinder _losses;

    /// <summary>Makes a serializer.</summary>
    /// <param name="options">The application's options, which are copied.</param>
    /// <param name="limits">The size and the depth allowed.</param>
    public PayloadJson(JsonSerializerOptions options, EventOptions limits)
    {
        _limits = limits;

        // The text never reaches HTML unescaped, and escaping all but ASCII would triple the size of most languages.
        Options = new JsonSerializerOptions(options) { MaxDepth = limits.MaxPayloadDepth, Encoder = options.Encoder ?? JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        Options.MakeReadOnly(populateMissingResolver: true);
        _losses = new LossFinder(Options);
    }

    /// <summary>The options in use, which are read-only.</summary>
    public JsonSerializerOptions Options { get; }

    /// <summary>The name of a field without the marks of the compiler or of a naming style, as in <c>total</c> for <c>_total</c>.</summary>
    public static string NameOf(System.Reflection.FieldInfo field) => LossFinder.NameOf(field);

    /// <summary>Returns the JSON of a payload's runtime type, and the copy that reading it gives.</summary>
    /// <exception cref="InvalidOperationException">It is too large, or would not come back whole.</exception>
    public (string Json, object Copy) Write(object payload)
    {
        var type = payload.GetType();
        byte[] json;
        try
        {
            json = JsonSerializer.SerializeToUtf8Bytes(payload, type, Options);
        }
        catch (Exception exception)
        {
            var limit = exception is JsonException ? $" A payload must be a tree ({nameof(EventOptions)}.{nameof(EventOptions.MaxPayloadDepth)} is {_limits.MaxPayloadDepth})." : "";
            throw Refuse(type, $"it cannot be written as JSON. {exception.Message}{limit}", exception);
        }

        if (json.Length > _limits.MaxPayloadBytes)
        {
            throw Refuse(type, $"{TooLarge(json.Length)}{LargestMember(json)} Store the bulk elsewhere and fire its id, or raise the limit.");
        }

        var (copy, fault, cause) = ReadBack(payload, json);
        return fault is null
            ? (Encoding.UTF8.GetString(json), copy!)
            : throw Refuse(type, $"{fault} Give the member a public setter, a constructor parameter, [JsonInclude], [JsonDerivedType] or a converter; " +
                "or mark it [JsonIgnore] if it may be lost.", cause);
    }

    /// <summary>Returns the copy that a payload's JSON gives, or says why that is not the whole payload.</summary>
    public (object? Copy, string? Fault, Exception? Cause) ReadBack(object payload, byte[] json)
    {
        var type = payload.GetType();
        try
        {
            var copy = JsonSerializer.Deserialize(json, type, Options);
            return (copy, _losses.Find(payload, copy) is { } loss ? $"it cannot be read back whole from JSON. {TypeNames.Of(type)}{loss}." : null, null);
        }
        catch (Exception exception)
        {
            var place = exception is JsonException { Path: { } path } ? $" at {path}" : "";
            return (null, $"its JSON cannot be read back{place}. {exception.Message}", exception);
        }
    }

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

        var payload = _limits.UpcastOf(type) is { } upcast ? Edit(json, type, upcast).Deserialize(type, Options) : JsonSerializer.Deserialize(json, type, Options);
        return payload ?? throw new JsonException("The payload is null.");
    }

    /// <summary>Returns the JSON of a received payload after its upcasts.</summary>
    /// <exception cref="JsonException">It is not an event of that type.</exception>
    public ReadOnlyMemory<byte> Upcast(ReadOnlyMemory<byte> json, Type type) => _limits.UpcastOf(type) is { } upcast
        ? JsonSerializer.SerializeToUtf8Bytes(Edit(Encoding.UTF8.GetString(json.Span), type, upcast), Options)
        : json;

    private static InvalidOperationException Refuse(Type type, string reason, Exception? cause = null) => new($"Cannot fire {TypeNames.Of(type)}: {reason}", cause);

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
