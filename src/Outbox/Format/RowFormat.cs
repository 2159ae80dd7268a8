using System.Buffers.Binary;
using System.Diagnostics;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased.Outbox;

/// <summary>An event in its stored form.</summary>
/// <param name="Name">The name of its type.</param>
/// <param name="Payload">Its JSON.</param>
/// <param name="Headers">Its trace, cause, carried values and qualifiers, or null if it has none.</param>
/// <param name="OrderKey">The hash of its key.</param>
/// <param name="DueAt">Its time, if it is scheduled.</param>
/// <param name="Copy">What reading the payload gave, if the fire read it, kept for the first observer.</param>
internal sealed record StoredEvent(string Name, string Payload, string? Headers, long? OrderKey, DateTimeOffset? DueAt, object? Copy)
{
    /// <summary>The <see cref="ICancellableEvent.ScheduleKey"/> as it was at the fire.</summary>
    public string? ScheduleText { get; init; }

    /// <summary>See <see cref="StoredRow.SubjectKey"/>. Null unless it was asked for.</summary>
    public string? SubjectKey { get; init; }

    /// <summary>See <see cref="StoredRow.Format"/>.</summary>
    public required int Format { get; init; }

    public long? ScheduleKey => ScheduleText is null ? null : ScheduleKeys.HashOf(Name, ScheduleText);
}

/// <summary>How an event becomes the text of a row, and a row a delivery. Every later version must still read it.</summary>
internal sealed class RowFormat
{
    private static readonly JsonSerializerOptions HeaderOptions = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        RespectNullableAnnotations = true,
    };

    private readonly PayloadJson _json;
    private readonly Lazy<StoredQualifiers> _qualifiers;
    private readonly EventNames _events;
    private readonly ObserverNames _observers;
    private readonly IEventDispatcher _dispatcher;

    public RowFormat(PayloadJson json, ObserverCatalog catalog, EventNames events, ObserverNames observers, IEventDispatcher dispatcher)
    {
        (_json, _events, _observers, _dispatcher) = (json, events, observers, dispatcher);
        _qualifiers = new(() => new StoredQualifiers(catalog, events, json.Options));
    }

    /// <summary>The first 64 bits of SHA-256. Keys of any length then fit an index, and no collation can mix them up.</summary>
    public static long HashOf(string orderKey) => BinaryPrimitives.ReadInt64BigEndian(SHA256.HashData(Encoding.UTF8.GetBytes(orderKey)));

    /// <summary>The text that the headers have if, and only if, their event has this cause.</summary>
    public static string HeaderOfCause(Guid cause) => $"\"causedBy\":\"{cause}\"";

    /// <summary>For an operator, who must get to see a damaged row too. Its delivery reports the damage.</summary>
    public static (Guid? CausedBy, IReadOnlyDictionary<string, string>? Carried) DescribeHeaders(StoredRow row)
    {
        try
        {
            var headers = ReadHeaders(row);
            return (headers?.CausedBy, headers?.Carried);
        }
        catch (JsonException)
        {
            return default;
        }
    }

    /// <summary>Likewise. It builds the event unless the row has its subject beside it.</summary>
    public string? DescribeSubject(StoredRow row)
    {
        if (SubjectKeys.TryRead(row.SubjectKey, out var subject) || row.Payload is null)
        {
            return subject;
        }

        foreach (var type in _events.Find(row.EventName).Where(Subjects.MayHaveOne))
        {
            try
            {
                return Subjects.Of(_json.Read(row.Payload, type));
            }
            catch (Exception)
            {
                // Another type may have had the same name.
            }
        }

        return null;
    }

    /// <exception cref="InvalidOperationException">The event could not be read back.</exception>
    public StoredEvent Write(in Occurrence occurrence)
    {
        var payload = occurrence.Payload;
        var name = _events.ForWriting(payload.GetType());
        var (json, copy) = _json.Write(payload);
        var needsLatestFormat = payload is ICancellableEvent || _json.NeedsRestoring(payload, json, copy);
        return new StoredEvent(
            name,
            json,
            WriteHeaders(occurrence),
            (payload as IOrderedEvent)?.OrderKey is { } key ? HashOf(key) : null,
            (payload as IScheduledEvent)?.DueAt,
            json.Length <= StoredRow.InlineSize && !_json.Upcasts(payload.GetType()) ? copy : null)
        {
            Format = needsLatestFormat ? StoredRow.LatestFormat : StoredRow.FirstFormat,
            ScheduleText = payload is ICancellableEvent cancellable ? ScheduleKeyOf(cancellable) : null,
        };
    }

    /// <summary>Throws if the row cannot be read.</summary>
    /// <param name="row">A row with its text.</param>
    /// <param name="payload">The payload, if it has already been read.</param>
    public ObserverDelivery Read(StoredRow row, object? payload)
    {
        var headers = ReadHeaders(row);
        var qualifiers = headers?.Qualifiers is { } stored
            ? QualifierSet.None.With(stored.Select(_qualifiers.Value.Read))
            : QualifierSet.None;
        foreach (var type in _events.Find(row.EventName))
        {
            if (_observers.Pick(_dispatcher.PlanFor(type, qualifiers).Durable, row.Observer) is { } observer)
            {
                var envelope = new EventEnvelope
                {
                    Id = row.EventId != Guid.Empty ? row.EventId : throw new JsonException("The event's id is not a UUID."),
                    Trace = ActivityContext.TryParse(headers?.Traceparent, headers?.Tracestate, isRemote: true, out var trace)
                        ? trace
                        : default,
                    Baggage = headers?.Baggage,
                    CausedBy = headers?.CausedBy,
                    Carried = headers?.Carried,
                };
                var occurrence = new Occurrence(payload ?? _json.Read(row.Payload!, type), qualifiers, envelope);
                return new ObserverDelivery(observer, occurrence, TransactionOutcome.Committed);
            }
        }

        throw new JsonException(
            $"The observer does not take events named \"{row.EventName}\" with these qualifiers: {string.Join(", ", qualifiers)}.");
    }

    private static Headers? ReadHeaders(StoredRow row) =>
        row.Headers is null ? null : JsonSerializer.Deserialize<Headers>(row.Headers, HeaderOptions);

    private static string ScheduleKeyOf(ICancellableEvent payload) => payload.ScheduleKey ?? throw new InvalidOperationException(
        $"Cannot fire {TypeNames.Of(payload.GetType())}: its {nameof(payload.ScheduleKey)} is null, " +
        "so nothing could replace or cancel it. Give it one.");

    private string? WriteHeaders(in Occurrence occurrence)
    {
        var (envelope, type) = (occurrence.Envelope!, occurrence.Payload.GetType());
        if (envelope.Trace == default && envelope is { Carried: null, CausedBy: null, Baggage: null }
            && occurrence.Qualifiers == QualifierSet.None)
        {
            return null;
        }

        var qualifiers = occurrence.Qualifiers == QualifierSet.None ? null : occurrence.Qualifiers.Declared;
        var headers = new Headers(
            Traces.TraceParentOf(envelope.Trace),
            envelope.Trace.TraceState,
            envelope.Carried,
            qualifiers?.Select(qualifier => _qualifiers.Value.Write(qualifier, type)).ToList(),
            envelope.CausedBy,
            envelope.Baggage);
        return JsonSerializer.Serialize(headers, HeaderOptions);
    }

    private sealed record Headers(
        string? Traceparent,
        string? Tracestate,
        IReadOnlyDictionary<string, string>? Carried,
        List<StoredQualifier>? Qualifiers,
        Guid? CausedBy,
        string? Baggage);
}
