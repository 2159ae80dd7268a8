using System.Collections.Concurrent;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Phased.Messaging;

/// <summary>Turns an event into the JSON that a format wraps, and back.</summary>
internal sealed class EventJson(MessagingOptions options, EventOptions limits)
{
    private readonly ConcurrentDictionary<MessageFormat, PayloadJson> _byFormat = new();

    public byte[] Write(RelayedEvent relayed, MessageRoute route)
    {
        var (payload, type, json) = (relayed.Payload, relayed.Type, For(route.Format));
        var data = Explain(route.EventName, () => JsonSerializer.SerializeToUtf8Bytes(payload, type, json.Options));

        // The outbox has read it back whole, so a loss here means a missing converter.
        if (relayed.IsFromOutbox && payload.GetType() == type && json.Check(payload, data) is { Fault: { } fault } failed)
        {
            throw new InvalidDataException(
                $"Cannot publish {TypeNames.Of(type)}: {fault} Give {options.GetType().Name}.{nameof(options.JsonOptions)} the "
                + "converters that the outbox has for it.",
                failed.Cause);
        }

        return data;
    }

    public object Read(string name, ReadOnlyMemory<byte> data, Type type, MessageFormat format)
    {
        var json = For(format);

        // A message may have no data, which is all that an event without members needs.
        var sent = data.IsEmpty && MembersOf(type, json) is [] ? "{}"u8.ToArray() : data;
        var text = sent.IsEmpty ? sent : Explain(name, () => json.Upcast(sent, type));
        var payload = (text.IsEmpty ? null : Explain(name, () => json.Deserialize(text.Span, type)))
            ?? throw new InvalidDataException($"The message of {name} has no data to build {TypeNames.Of(type)} from.");
        if (format.HasOnlyData && MembersOf(type, json) is [_, ..] members && FindStranger(text, members) is { } stranger)
        {
            throw new InvalidDataException(
                $"The message of {name} is no {TypeNames.Of(type)}: {stranger} "
                + "If its sender writes another format, set the Format of its subscription. "
                + "If it has other names for the members, give them [JsonPropertyName].");
        }

        return payload;
    }

    /// <summary>System.Text.Json has no exception type for its depth limit, and its message cannot name the option.</summary>
    public T Explain<T>(string name, Func<T> convert)
    {
        try
        {
            return convert();
        }
        catch (JsonException exception)
        {
            var limit = $"{nameof(EventOptions)}.{nameof(limits.MaxPayloadDepth)} is {limits.MaxPayloadDepth}";
            var isTooDeep = exception.Message.Contains("depth", StringComparison.OrdinalIgnoreCase);
            var advice = isTooDeep ? $" Flatten the event, or raise the limit in every service: {limit}." : "";
            throw new InvalidDataException($"The JSON of {name} is not valid: {exception.Message}{advice}", exception);
        }
    }

    /// <summary>Null if a converter or the like decides what it reads.</summary>
    private static IList<JsonPropertyInfo>? MembersOf(Type type, PayloadJson json) =>
        json.Options.GetTypeInfo(type) is { Kind: JsonTypeInfoKind.Object, PolymorphismOptions: null } info ? info.Properties : null;

    /// <summary>The first of the unknown names that has the letters of a member which the message lacks.</summary>
    private static string? FindRespelt(List<string> unknown, List<string> names, IList<JsonPropertyInfo> members)
    {
        static string LettersOf(string name) => string.Concat(name.Where(char.IsLetterOrDigit));
        var missing = members.Where(member => !names.Exists(name => IsSame(member.Name, name))).ToList();
        return unknown.Find(name => missing.Exists(member => IsSame(LettersOf(member.Name), LettersOf(name))));
    }

    private static bool IsSame(string one, string other) => one.Equals(other, StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// Any object can be read as an event whose members have their defaults. This finds those that surely mean something else.
    /// </summary>
    private string? FindStranger(ReadOnlyMemory<byte> data, IList<JsonPropertyInfo> members)
    {
        using var document = JsonDocument.Parse(data, new JsonDocumentOptions
        {
            MaxDepth = limits.MaxPayloadDepth,
            AllowTrailingCommas = true,
            CommentHandling = JsonCommentHandling.Skip,
        });
        var names = document.RootElement.EnumerateObject().Select(member => member.Name).ToList();
        var unknown = names.FindAll(name => !members.Any(member => member.IsExtensionData || IsSame(member.Name, name)));
        return unknown switch
        {
            [] => names.Count == 0 && members.Any(member => !member.IsGetNullable) ? "it has none of its members." : null,
            _ when unknown.Contains("specversion") => "it is a CloudEvent.",
            _ when unknown.Contains("messageType") && unknown.Contains("message") => "it is a MassTransit envelope.",
            [var first, ..] when unknown.Count == names.Count => $"it has none of its members, but others, such as '{first}'.",
            _ => FindRespelt(unknown, names, members) is { } respelt ? $"it spells a member in another way: '{respelt}'." : null,
        };
    }

    private PayloadJson For(MessageFormat format) =>
        _byFormat.TryGetValue(format, out var known) ? known : _byFormat.GetOrAdd(format, Create);

    private PayloadJson Create(MessageFormat format)
    {
        var copy = new JsonSerializerOptions(options.JsonOptions);
        format.ConfigureJson(copy);
        return new(copy, limits);
    }
}
