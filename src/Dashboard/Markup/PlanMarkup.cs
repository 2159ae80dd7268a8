using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>How a plan looks before and after it is confirmed.</summary>
internal static class PlanMarkup
{
    /// <summary>Every condition that its deliveries or dead letters meet.</summary>
    public static Html Scope(this View view, Plan plan) =>
        plan is BrokerPlan { Broker: var broker } ? view.Scope(broker) : view.Scope((DeliveryPlan)plan);

    /// <summary>Where the operator has most likely come from.</summary>
    public static string Origin(this View view, Plan plan) => plan switch
    {
        BrokerPlan { Broker: var broker } => view.Links.Broker(broker),
        DeliveryPlan { Parts.Count: > 0, IsForDeadLetters: true } => view.Links.DeadLetters(),
        DeliveryPlan { Filter: { Ids: null } filter } => view.Links.List(filter),
        _ => view.Links.Deliveries(),
    };

    private static Html Scope(this View view, MessageBroker broker) => $"""
        <dl class="facts">
          {Fact("Broker", view.Broker(broker))}
          {Fact("Kept in", broker.Driver.DeadLetterPlace)}
          {Fact("Which", "All that were there when counted, of every event")}
        </dl>
        """;

    private static Html Scope(this View view, DeliveryPlan plan)
    {
        var filter = plan.Filter;
        var states = plan.Parts.Select(part => $"{Wording.Exact(part.Count)} {DeliveryFilter.Write(part.State)}");
        return $"""
            <dl class="facts">
              {Fact("State when counted", plan.IsForDeadLetters ? null : string.Join(", ", states))}
              {Fact("Which", filter.TakesAll ? "All, of every observer and tenant" : null)}
              {Fact("Which", filter.Ids is [var only] ? view.Delivery(only) : Html.Empty)}
              {Fact("Which", filter.Ids is { Length: > 1 } ids ? $"Among the {Wording.Exact(ids.Length)} selected" : null)}
              {Fact("Observer", filter.Observer is { } observer ? view.Observer(observer) : Html.Empty)}
              {Fact("Event", filter.Event is { } name ? view.Event(name) : Html.Empty)}
              {view.Search(filter)}
              {Fact("Tenant", filter.Tenant)}
              {Fact("Outbox", filter.Outbox)}
              {Fact("Fired from", filter.From is { } from ? Wording.Utc(from) : null)}
              {Fact("Fired until", filter.To is { } to ? Wording.Utc(to) : null)}
              {Fact("Cause", Html.If(filter.Cause is not null, $"""<span class="error">{filter.Cause}</span>"""))}
            </dl>
            """;
    }

    private static Html Search(this View view, DeliveryFilter filter) => filter.Search is not { } search ? Html.Empty : filter.In switch
    {
        SearchIn.Subject => Fact("Subject", view.Subject(search, filter.Tenant)),
        SearchIn.Payload => Fact("Payload text", search),
        SearchIn.EventId => Fact("Event id", search),
        _ => Fact("Delivery id", search),
    };
}
