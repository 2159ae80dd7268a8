using System.Diagnostics;

namespace Phased.Extensibility;

/// <summary>Takes a W3C trace and its baggage from a fire to the calls that follow from it.</summary>
[Experimental(Seams.DiagnosticId)]
public static class Traces
{
    private const string BaggageHeader = "baggage";

    private static readonly DistributedContextPropagator W3C = DistributedContextPropagator.CreateW3CPropagator();

    /// <summary>It allocates nothing if there is none.</summary>
    internal static bool HasBaggage => Activity.Current?.Baggage.Any() == true;

    /// <summary>The <c>traceparent</c> header of a span, or null if there is no span.</summary>
    public static string? TraceParentOf(ActivityContext span) =>
        span == default ? null : $"00-{span.TraceId}-{span.SpanId}-{(byte)span.TraceFlags:x2}";

    /// <summary>Returns the activity in which an event's observers run, with its baggage. It is null if there is nothing to go on with.</summary>
    /// <param name="span">Their span. If nobody records one, their logs and calls still belong to the event's trace.</param>
    /// <param name="envelope">The event's.</param>
    public static Activity? Resume(Activity? span, EventEnvelope envelope)
    {
        var activity = span ?? StartUnrecorded(envelope);
        if (activity is not null && envelope.Baggage is { } baggage)
        {
            foreach (var (key, value) in W3C.ExtractBaggage(baggage, ReadBaggage) ?? [])
            {
                activity.AddBaggage(key, value);
            }
        }

        return activity;
    }

    /// <summary>The current activity's baggage as its header, or null if it has none.</summary>
    internal static string? CaptureBaggage()
    {
        if (!HasBaggage)
        {
            return null;
        }

        var headers = new Dictionary<string, string>();
        W3C.Inject(Activity.Current, headers, static (carrier, name, value) => ((Dictionary<string, string>)carrier!)[name] = value);
        return headers.GetValueOrDefault(BaggageHeader);
    }

    private static Activity? StartUnrecorded(EventEnvelope envelope)
    {
        var trace = envelope.Trace;
        if (trace == default)
        {
            return envelope.Baggage is null ? null : new Activity(Telemetry.Name).Start();
        }

        return new Activity(Telemetry.Name) { TraceStateString = trace.TraceState }
            .SetParentId(trace.TraceId, trace.SpanId, trace.TraceFlags)
            .Start();
    }

    private static void ReadBaggage(object? baggage, string name, out string? value, out IEnumerable<string>? values) =>
        (value, values) = (name == BaggageHeader ? (string?)baggage : null, null);
}
