using System.Diagnostics;

namespace Phased;

/// <summary>Makes the <see cref="EventEnvelope"/> of a fire.</summary>
internal static class Envelopes
{
    /// <summary>Returns null if nobody could see the envelope.</summary>
    public static EventEnvelope? For(in FireRequest request, Flow flow, Activity? activity)
    {
        var (origin, route) = (request.Origin, request.Route);
        var carried = origin.Carried ?? (route.CarriesValues ? origin.Scopes.Capture(origin.LiveScope ?? flow.Work?.LiveScope) : null);
        var isReceived = origin.ReceivedId is not null;
        var causedBy = isReceived ? request.CausedBy : request.CausedBy ?? flow.CausedBy;
        var baggage = route.Plan.LeavesFiringScope || activity is not null ? Traces.CaptureBaggage() : null;
        var hasStory = isReceived || causedBy is not null || baggage is not null || flow.IsReportingFailure;
        if (!route.Plan.NeedsEnvelope && !hasStory && carried is null && activity is null && request.Waiter is null)
        {
            return null;
        }

        var envelope = new EventEnvelope
        {
            Id = origin.ReceivedId ?? EventEnvelope.NewId(),
            CausedBy = causedBy,
            IsReceived = isReceived,
            Trace = (activity ?? Activity.Current)?.Context ?? default,
            Baggage = baggage,
            Carried = carried,
            OrderKey = (request.Payload as IOrderedEvent)?.OrderKey,
            Waiter = request.Waiter,
            RelayWaiter = flow.RelayWaiter,
            Attempt = request.Attempt,
            IsReportingFailure = flow.IsReportingFailure,
        };
        Telemetry.Identify(activity, envelope);
        return envelope;
    }
}
