using System.Text.Json;

namespace Phased.Messaging;

/// <summary>
/// The trace, the cause and the carried values of an event. Headers and CloudEvents attributes have the same names for them.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed record MessageContext
{
    private const string TraceParentName = "traceparent";
    private const string TraceStateName = "tracestate";
    private const string BaggageName = "baggage";
    private const string CausationName = "causationid";
    private const string CarriedName = "phasedcarried";

    /// <summary>That of a message which has none.</summary>
    public static MessageContext None { get; } = new();

    /// <summary>The W3C header of that name.</summary>
    public string? TraceParent { get; init; }

    /// <summary>The W3C header of that name.</summary>
    public string? TraceState { get; init; }

    /// <summary>The W3C header of that name.</summary>
    public string? Baggage { get; init; }

    /// <summary>The id of the event whose observer fired this one.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>What the <see cref="IContextCarrier"/>s captured.</summary>
    public IReadOnlyDictionary<string, string>? Carried { get; init; }

    /// <summary>A broken trace or cause is left out. Broken carried values could mean the wrong tenant, so they throw.</summary>
    internal static MessageContext Read(Func<string, string?> find) => new()
    {
        TraceParent = find(TraceParentName),
        TraceState = find(TraceStateName),
        Baggage = find(BaggageName),
        CausedBy = ParseCause(find(CausationName)),
        Carried = find(CarriedName) is { } values ? ParseCarried(values) : null,
    };

    internal static Guid? ParseCause(string? text) => Guid.TryParse(text, out var cause) && cause != Guid.Empty ? cause : null;

    /// <summary>Takes from another what this lacks.</summary>
    internal MessageContext Or(MessageContext other) => new()
    {
        TraceParent = TraceParent ?? other.TraceParent,
        TraceState = TraceParent is null ? other.TraceState : TraceState,
        Baggage = Baggage ?? other.Baggage,
        CausedBy = CausedBy ?? other.CausedBy,
        Carried = Carried ?? other.Carried,
    };

    /// <summary>Every value is printable ASCII, so it fits any header.</summary>
    internal IEnumerable<KeyValuePair<string, string>> ToPairs()
    {
        (string Name, string? Value)[] all =
        [
            (TraceParentName, TraceParent),
            (TraceStateName, TraceState),
            (BaggageName, Baggage),
            (CausationName, CausedBy?.ToString()),
            (CarriedName, Carried is { Count: > 0 } ? JsonSerializer.Serialize(Carried) : null),
        ];

        // A trace's state may have come from a request's header, which allows more. W3C lets it be dropped.
        return all
            .Where(pair => pair.Value is { Length: > 0 } value && !value.AsSpan().ContainsAnyExceptInRange(' ', '~'))
            .Select(pair => KeyValuePair.Create(pair.Name, pair.Value!));
    }

    private static Dictionary<string, string> ParseCarried(string values)
    {
        try
        {
            return JsonSerializer.Deserialize<Dictionary<string, string>>(values) ?? throw new JsonException("It is null.");
        }
        catch (JsonException exception)
        {
            throw new InvalidDataException($"The attribute {CarriedName} must hold a JSON object of strings.", exception);
        }
    }
}
