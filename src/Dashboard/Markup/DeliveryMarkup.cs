namespace Phased.Dashboard;

/// <summary>How a delivery looks wherever it appears.</summary>
internal static class DeliveryMarkup
{
    private const int LongestLine = 200;

    public static Html State(DeliveryState state) => $"""<span class="state {state.ToString()}">{Label(state)}</span>""";

    public static string Label(DeliveryState state) => state == DeliveryState.Dead ? "Dead letter" : state.ToString();

    /// <summary>Its state, as the link to its own page.</summary>
    public static Html StateLink(this View view, Delivery delivery) => $"""
        <a class="state {delivery.State.ToString()}" href="{view.Links.Delivery(delivery.Id)}" title="Open this delivery">{Label(delivery.State)}</a>
        """;

    /// <summary>When it is next tried or has ended, and what it waits for or holds up.</summary>
    public static Html Progress(this View view, DeliveryDetails details) => $"<span>{view.Next(details)}</span> {view.HoldsUp(details)}";

    public static Html Next(this View view, DeliveryDetails details) => details.Delivery switch
    {
        { State: DeliveryState.Running } when details.SlowSince is { } since =>
            $"""<b class="alarm">running for {Wording.Duration(view.Now - since)}, which is over a lease</b>""",
        { State: DeliveryState.Running } => $"running now",
        { State: DeliveryState.Blocked } when details.WaitsFor is { } first =>
            $"""waits for <a href="{view.Links.Delivery(first)}">an earlier delivery</a> with its order key""",
        { State: DeliveryState.Blocked } => $"waits for an earlier delivery with its order key",
        { State: DeliveryState.Due, DueAt: { } due } => $"due {view.Time(due)}",
        { State: DeliveryState.Retrying, DueAt: { } due } => $"next attempt {view.Time(due)}",
        { State: DeliveryState.Scheduled, DueAt: { } due } => $"runs {view.Time(due)}",
        { State: DeliveryState.Dead, FailedAt: { } failed } => $"given up {view.Time(failed)}",
        { FinishedAt: { } finished } delivery => $"{DeliveryFilter.Write(delivery.State)} {view.Time(finished)}",
        _ => Html.Empty,
    };

    public static Html HoldsUp(this View view, DeliveryDetails details)
    {
        var blocked = new DeliveryFilter { State = DeliveryState.Blocked, Behind = details.Delivery.Id };
        var count = Wording.Count(details.HoldsUp, "later delivery") + (details.HoldsUp >= DeliveryDetails.MostCounted ? " or more" : "");
        return Html.If(details.HoldsUp > 0, $"""<a class="tag waiting" href="{view.Links.Deliveries(blocked)}">holds up {count}</a>""");
    }

    /// <summary>The first line of its error. That of a delivered one is history, and does not look alarming.</summary>
    public static Html ErrorLine(Delivery delivery)
    {
        var line = LineOf(delivery.Error ?? "");
        var isPast = delivery.State == DeliveryState.Delivered;
        return Html.If(line.Length > 0, $"""<p class="error{(isPast ? " past" : "")}">{(isPast ? "Earlier: " : "")}{line}</p>""");
    }

    public static string LineOf(string text) => Preview.Of(Preview.FirstLine(text), LongestLine);

    public static Html PayloadLine(this View view, Delivery delivery) =>
        view.Options.HidePayloads ? Html.Empty : $"""<p class="excerpt">{Preview.OfJsonInLine(delivery.Payload, LongestLine)}</p>""";

    /// <summary>Its error and its payload, side by side.</summary>
    public static Html Texts(this View view, Delivery delivery, int length) => view.Texts(delivery.Error ?? "", delivery.Payload, length);

    public static Html Texts(this View view, string wholeError, string wholePayload, int length)
    {
        // The first line, an exception's type and message, stands out from the stack trace.
        var error = Preview.Of(wholeError, length);
        var first = Preview.FirstLine(error);
        Html cause = $"""<section><h3>Cause</h3><pre class="cause" tabindex="0"><b>{first}</b>{error[first.Length..]}</pre></section>""";
        Html payload = view.Options.HidePayloads
            ? (Html)$"""<p class="age">Payloads are hidden on this dashboard.</p>"""
            : $"""<pre class="payload" tabindex="0">{Preview.OfJson(Preview.Of(wholePayload, length))}</pre>""";
        return $"""<div class="texts">{Html.If(error.Length > 0, cause)}<section><h3>Payload</h3>{payload}</section></div>""";
    }

    /// <summary>Links to the confirmations of what can be done to it.</summary>
    public static Html Buttons(this View view, Delivery delivery)
    {
        var operations = view.Options.ReadOnly ? [] : Operation.For([delivery.State]);
        var buttons = operations.Select(operation => Parts.Button(view.Links.Action(operation, DeliveryFilter.Of(delivery.Id)), operation.Label));
        return $"""<div class="actions">{buttons}</div>""";
    }

    /// <summary>How many of an observer's deliveries are in some states, each as a link to them.</summary>
    public static IEnumerable<Html> Counts(this View view, ObserverBacklog rows, params DeliveryState[] states) =>
        from state in states
        where rows.Count(state) > 0
        let text = state == DeliveryState.Dead
            ? Wording.Count(rows.Count(state), "dead letter")
            : $"{Wording.Number(rows.Count(state))} {DeliveryFilter.Write(state)}"
        let link = view.Links.List(new() { State = state, Observer = rows.Observer })
        select (Html)$"""<a class="tag {state.ToString()}" href="{link}">{text}</a>""";

    /// <summary>All that an observer has in the outboxes, the worst first.</summary>
    public static Html Backlog(this View view, ObserverBacklog rows, OutboxState outbox)
    {
        DeliveryState[] states =
        [
            DeliveryState.Dead, DeliveryState.Retrying, DeliveryState.Blocked, DeliveryState.Due, DeliveryState.Running, DeliveryState.Scheduled,
        ];
        var slow = rows.SlowSince is { } since ? Parts.Tag(true, $"a call has run for {Wording.Duration(outbox.ReadAt - since)}", "bad") : default;
        var late = rows.OldestDueAt is { } due ? Parts.Tag(outbox.IsLate(due), $"oldest due {Wording.Ago(due, outbox.ReadAt)}", "bad") : default;
        return $"{slow}{late}{view.Counts(rows, states)}";
    }
}
