using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>How a broker, its routes and its dead letters look wherever they appear.</summary>
internal static class BrokerMarkup
{
    private const int LongestName = 200;

    public static Html State(BrokerState state)
    {
        var (tone, text) = state switch
        {
            { Faults.Count: > 0 } => ("bad", "has a problem"),
            { Dead: null } => ("waiting", "no answer yet"),
            _ => ("good", "working"),
        };
        return $"""<span class="state {tone}">{text}</span>""";
    }

    /// <summary>They are those of all its subscriptions together.</summary>
    public static Html DeadLetters(this View view, BrokerState state) => state.Dead is > 0 and var dead
        ? (Html)$"""<a class="tag bad" href="{view.Links.Broker(state.Broker)}">{Wording.Count(dead, "dead letter")} in all at {state.Name}</a>"""
        : Html.Empty;

    /// <summary>Its place and its format.</summary>
    public static Html Route(MessageBroker broker, MessageRoute route) =>
        $"{Tag(true, $"{broker.Driver.DestinationSetting} {route.Destination}", "code")}{Tag(true, route.Format.Name)}";

    /// <summary>Its place, its format and its policy.</summary>
    public static Html Route(MessageBroker broker, SubscribedRoute subscribed) => $"""
        {Route(broker, subscribed.Route)}{Tag(subscribed.EveryInstance, "on every instance")}{Tag(subscribed.Policy.MaxAttempts == 1, "1 attempt")}
        {ObserverMarkup.Policy(subscribed.Policy)}
        """;

    /// <summary>A message may have any type, or none.</summary>
    public static Html EventOf(this View view, MessageBroker broker, TransportMessage message) =>
        broker.Subscribed.FirstOrDefault(subscribed => subscribed.Route.EventName == message.Type) is { } known
            ? view.Event(known.Route.EventType)
            : $"{(string.IsNullOrEmpty(message.Type) ? "A message without a type" : Preview.Of(message.Type, LongestName))}";

    public static Html Id(TransportMessage message) =>
        Html.If(message.Id is not null, $"""<span class="id">{Preview.Of(message.Id ?? "", LongestName)}</span>""");

    public static Html Reason(DeadLetterCause cause) => Tag(true, Preview.Of(cause.Reason, LongestName), "bad");

    public static Html Sender(TransportMessage message) =>
        Html.If(message.Sender is not null, $"<span>from {Preview.Of(message.Sender ?? "", LongestName)}</span>");
}
