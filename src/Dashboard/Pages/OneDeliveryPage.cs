using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>All that is known of one delivery, with its whole error and payload.</summary>
internal sealed class OneDeliveryPage(View view)
{
    /// <param name="details">The delivery.</param>
    /// <param name="buttons">What can be done to it.</param>
    public Page Render(DeliveryDetails details, Html buttons)
    {
        var (delivery, links) = (details.Delivery, view.Links);
        var causedBy = delivery.CausedBy is { } cause ? EventLink(cause) : Html.Empty;
        var carried = view.Options.HidePayloads ? [] : delivery.Carried.Select(pair => Tag(true, $"{pair.Key}={pair.Value}", "code"));
        var story = delivery.Subject is { Length: > 0 } subject ? links.Subject(subject, details.Tenant) : links.EventStory(delivery.EventId);
        return new(Section.None, view.Title(delivery), $"""
            <div class="heading"><h1>Delivery</h1> <a href="{story}">See its story</a></div>
            <article class="letter whole card" aria-label="{view.Title(delivery)}">
            <header>
              <div>
                <h2>{view.Event(delivery.EventName)} <span>for</span> {view.Observer(delivery.Observer)}</h2>
                <p class="about">{DeliveryMarkup.State(delivery.State)} {view.Progress(details)}</p>
              </div>
              {buttons}
            </header>
            <dl class="facts">
              {Fact("Subject", view.Subject(details))}
              {Fact("Attempts", Wording.Exact(delivery.Attempts))}
              {Fact("Fired", view.ExactTime(delivery.FiredAt))}
              {Time("Next time", delivery.DueAt)}
              {Time("Last failed", delivery.FailedAt)}
              {Time("Finished", delivery.FinishedAt)}
              {Fact("Waits for", details.WaitsFor is { } first ? view.Delivery(first) : Html.Empty)}
              {Fact("Delivery id", view.Delivery(delivery.Id))}
              {Fact("Event id", EventLink(delivery.EventId))}
              {Fact("Caused by", causedBy)}
              {Fact("Outbox", details.Outbox)}
              {Fact("Tenant", details.Tenant)}
              {Fact("Carried", (Html)$"{carried}")}
            </dl>
            {view.Texts(delivery, int.MaxValue)}
            </article>
            """);
    }

    private Html EventLink(Guid eventId) => $"""<a class="id" href="{view.Links.EventStory(eventId)}">{eventId}</a>""";

    private Html Time(string term, DateTimeOffset? time) => Fact(term, time is { } at ? view.ExactTime(at) : Html.Empty);
}
