using Microsoft.AspNetCore.Http;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>The timeline of a subject or an event: each event with its observers, and below it the events that those caused.</summary>
/// <param name="view">The request's view.</param>
/// <param name="start">The subject or the event, as a search.</param>
internal sealed class StoryPage(View view, DeliveryFilter start)
{
    // Deeper effects are listed without further nesting, so that a long chain fits the screen.
    private const int Deepest = 4;

    private bool IsOfSubject => start.In == SearchIn.Subject;

    public Page Render(Reading<Story> reading)
    {
        var (story, unavailable) = reading;
        var title = IsOfSubject ? $"The story of {Preview.Of(start.Search!, 200)}" : $"The story of event {start.Search}";
        var list = view.Links.Deliveries(start);
        var cut = Banner("waiting", "This story is longer.", $"""
            Only its first {DeliveryFinder.LongestStory} deliveries are shown. <a href="{list}">The list</a> begins with the newest.
            """);
        var isUnavailable = story.Roots.Count == 0 && unavailable.Count > 0;
        return new(Section.None, title, $"""
            <div class="heading">
              <h1>{title}</h1> {Tag(start.Tenant is not null, start.Tenant ?? "")} <a href="{list}">Show as a list</a>
            </div>
            <div id="story" data-live>
            {Unavailable("This story is incomplete.", unavailable)}
            {Html.If(story.IsCut, cut)}
            {(story.Roots.Count > 0 ? Timeline(story) : Nothing(unavailable))}
            </div>
            """,
            isUnavailable ? StatusCodes.Status503ServiceUnavailable : StatusCodes.Status200OK);
    }

    private static string ToneOf(StoryEvent one) => one.Deliveries.Select(details => details.Delivery.State).ToList() switch
    {
        var states when states.Contains(DeliveryState.Dead) => "bad",
        var states when states.Exists(state => state < DeliveryState.Dead) => "waiting",
        var states when states.TrueForAll(state => state == DeliveryState.Delivered) => "good",
        _ => "inline",
    };

    private Html Nothing(IReadOnlyList<string> unavailable) => unavailable.Count > 0
        ? NotAvailable()
        : Notice(IsOfSubject ? "No delivery has this subject" : "This event has no delivery here", JournalMarkup.Advice(view));

    private Html Timeline(Story story)
    {
        var events = story.Events.ToDictionary(one => one.First.Delivery.EventId);
        var states = events.Values
            .SelectMany(one => one.Deliveries)
            .CountBy(details => details.Delivery.State)
            .OrderBy(pair => pair.Key)
            .Select(pair => Tag(true, $"{pair.Value} {DeliveryFilter.Write(pair.Key)}", pair.Key.ToString()));
        var gap = view.HasJournal ? "Finished deliveries of some outboxes are missing." : "Only unfinished deliveries are shown.";
        return $"""
            <p class="about tally"><span>{Wording.Count(events.Count, "event")}</span> {states}</p>
            {Html.If(!view.KeepsAllFinished, Banner("", gap, JournalMarkup.Advice(view)))}
            <ol class="timeline">{story.Roots.Select(root => Item(root, events, depth: 0))}</ol>
            """;
    }

    private Html Item(StoryEvent one, Dictionary<Guid, StoryEvent> events, int depth)
    {
        var effects = depth switch
        {
            < Deepest - 1 => one.Effects,
            Deepest - 1 => [.. one.All.Skip(1)],
            _ => [],
        };
        var (details, first) = (one.First, one.First.Delivery);
        var subject = Html.If(first.Subject is { Length: > 0 } && first.Subject != start.Search, $"<span>about {view.Subject(details)}</span>");
        return $"""
            <li class="{ToneOf(one)}" id="event-{first.EventId}" data-key="{first.EventId}">
              <article class="card" aria-label="{view.EventText(first.EventName)}">
                <header>
                  <h2>{view.Event(first.EventName)}</h2>
                  <p class="about">
                    {view.ExactTime(first.FiredAt)} {subject} {Tag(details.Tenant is not null, details.Tenant ?? "")} {Cause(first, events)}
                  </p>
                </header>
                {view.PayloadLine(first)}
                <ul>{one.Deliveries.OrderBy(step => view.Title(step.Delivery), StringComparer.Ordinal).Select(Step)}</ul>
              </article>
              {Html.If(effects.Count > 0, $"""<ol class="timeline">{effects.Select(effect => Item(effect, events, depth + 1))}</ol>""")}
            </li>
            """;
    }

    private Html Cause(Delivery delivery, Dictionary<Guid, StoryEvent> events)
    {
        if (delivery.CausedBy is not { } cause)
        {
            return Html.Empty;
        }

        return events.TryGetValue(cause, out var earlier)
            ? (Html)$"<span>caused by {view.Event(earlier.First.Delivery.EventName)}</span>"
            : $"""<span>caused by <a href="{view.Links.EventStory(cause)}">an event outside this story</a></span>""";
    }

    private Html Step(DeliveryDetails details)
    {
        var delivery = details.Delivery;
        return $"""
            <li class="step" data-key="{delivery.Id}">
              <p>{view.StateLink(delivery)}</p>
              <div>
                <p>{view.Observer(delivery.Observer)}</p>
                <p class="about"><span>{Wording.Count(delivery.Attempts, "attempt")},</span> {view.Progress(details)}</p>
                {DeliveryMarkup.ErrorLine(delivery)}
              </div>
              {view.Buttons(delivery)}
            </li>
            """;
    }
}
