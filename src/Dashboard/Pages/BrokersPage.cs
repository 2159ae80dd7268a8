using System.Text;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>Each broker's state, routes and oldest dead letters. With letters it is not live, since a look takes them for a moment.</summary>
internal sealed class BrokersPage(View view)
{
    private const int PreviewLength = 4_000;
    private const int MostBytesInCharacter = 4;

    public Page Render(IReadOnlyList<BrokerState> brokers)
    {
        var isLive = !brokers.Any(state => state.Dead > 0);
        return new(Section.Brokers, "Brokers", $"""
            <div class="heading"><h1>Brokers</h1></div>
            <div id="list"{Html.If(isLive, $" data-live")}>{brokers.Select(Broker)}</div>
            """);
    }

    private static Html Routes(string title, IReadOnlyList<Html> routes) =>
        Html.If(routes.Count > 0, $"""<section><h3>{title}</h3><ul class="sample">{routes}</ul></section>""");

    /// <summary>Only as much as is shown is decoded. Bytes that are no UTF-8 become replacement characters.</summary>
    private static string BodyOf(TransportMessage message) =>
        Encoding.UTF8.GetString(message.Body.Span[..Math.Min(message.Body.Length, (PreviewLength + 1) * MostBytesInCharacter)]);

    private static string ErrorOf(DeadLetterCause cause) =>
        cause.StackTrace.Contains(cause.Error, StringComparison.Ordinal) ? cause.StackTrace : $"{cause.Error}\n{cause.StackTrace}";

    private Html Broker(BrokerState state)
    {
        var broker = state.Broker;
        return $"""
            <section id="{broker.Key}" aria-label="{state.Name}" data-key="{broker.Key}">
            <div class="broker card">
              <header><h2>{state.Name}</h2> {BrokerMarkup.State(state)} <p class="about">as service {broker.Driver.Options.Service}</p></header>
              <div>{state.Faults.Select(Html (fault) => $"""<p class="banner bad">{fault}</p>""")}</div>
              <div class="routes">
                {Routes("Subscribed to", [.. broker.Subscribed.Select(subscribed => Route(broker, subscribed))])}
                {Routes("Published", [.. broker.Published.Select(published => Route(broker, published))])}
              </div>
              {(broker.Subscribed.Count > 0 && state.Snapshot.Value is { } letters ? Toolbar(broker, letters) : Html.Empty)}
            </div>
            {(state.Snapshot.Value?.Oldest ?? []).Select(letter => Card(broker, letter))}
            </section>
            """;
    }

    private Html Route(MessageBroker broker, SubscribedRoute subscribed) =>
        $"""<li><span>{view.Event(subscribed.Route.EventType)}</span> <span class="tags">{BrokerMarkup.Route(broker, subscribed)}</span></li>""";

    private Html Route(MessageBroker broker, PublishedRoute published) => $"""
        <li>
          <span>{view.Event(published.Route.EventType)}</span> <span class="tags">{BrokerMarkup.Route(broker, published.Route)}</span>
          <span class="about">by {view.Observer(view.Names.PublisherOf(published))}</span>
        </li>
        """;

    private Html Toolbar(MessageBroker broker, BrokerLetters letters)
    {
        var (count, oldest) = letters;
        var operations = count == 0 || view.Options.ReadOnly ? [] : Operation.ForBrokers;
        var buttons = operations.Select(operation => Button(view.Links.Action(operation, broker), $"{operation.Label} all"));
        var shown = oldest.Count > 0 && oldest.Count < count ? $". The oldest {oldest.Count} are below." : "";
        return $"""
            <div class="toolbar">
              <p class="count">
                {(count == 0 ? (Html)$"No dead letters" : $"""<b class="alarm">{Wording.ExactCount(count, "dead letter")}</b>""")}
                in <code>{broker.Driver.DeadLetterPlace}</code>{shown}
              </p>
              <div class="actions">{buttons}</div>
            </div>
            """;
    }

    private Html Card(MessageBroker broker, BrokerDeadLetter letter)
    {
        var (message, cause) = letter;
        return $"""
            <article class="letter card">
            <header>
              <div>
                <h2>{view.EventOf(broker, message)}</h2>
                <p class="about">
                  {BrokerMarkup.Reason(cause)}
                  <span>{Wording.Count(cause.Attempts, "attempt")}, {Wording.Count(message.Body.Length, "byte")}</span>
                  {BrokerMarkup.Sender(message)}
                  {BrokerMarkup.Id(message)}
                </p>
              </div>
            </header>
            {view.Texts(ErrorOf(cause), BodyOf(message), PreviewLength)}
            {Headers(message, cause)}
            </article>
            """;
    }

    /// <summary>They have the carried values, so they are hidden with the payloads.</summary>
    private Html Headers(TransportMessage message, DeadLetterCause cause)
    {
        var lines = message.Headers
            .ExceptBy(cause.ToHeaders().Select(header => header.Key), header => header.Key)
            .OrderBy(header => header.Key, StringComparer.Ordinal)
            .Select(header => $"{header.Key}: {header.Value}");
        var text = Preview.Of(string.Join('\n', lines), PreviewLength);
        return Html.If(
            text.Length > 0 && !view.Options.HidePayloads,
            $"""<details class="headers"><summary>Headers</summary><pre tabindex="0">{text}</pre></details>""");
    }
}
