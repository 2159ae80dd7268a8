using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>Says exactly what an operation would change, and asks whether it should.</summary>
internal sealed class ConfirmationPage(View view, AntiforgeryTokenSet tokens)
{
    public const string PartField = "part";
    public const string CountField = "count";
    public const string SeenField = "seen";

    public Page Render(Reading<Proposal> reading)
    {
        var ((plan, sample), unavailable) = reading;
        if (plan.Count == 0)
        {
            return Nothing(plan, unavailable);
        }

        var skipped = (plan.Filter.Ids?.Length ?? 0) - plan.Count;
        var why = unavailable.Count == 0
            ? "This action does not apply to them."
            : "They are in a database that has not answered, or in a state that this action is not for.";
        var leftOut = Banner("waiting", $"{Wording.Exact(skipped)} of the selected will be left alone.", $"{why}");
        Html notes = $"""
            {Unavailable("A database is left out of the count, and will be left alone.", unavailable)}
            {Html.If(skipped > 0, leftOut)}
            """;
        return Ask(plan, notes, [.. sample.Select(Line)], plan.Parts.Select(part => Hidden(PartField, part.ToString())));
    }

    public Page Render(Operation operation, MessageBroker broker, Reading<BrokerLetters?> reading)
    {
        Html back = $"""<a href="{view.Links.Broker(broker)}">Back to the broker</a>""";
        if (reading is not { Value: var (count, oldest), Unavailable: [] })
        {
            Html text = $"{reading.Unavailable[0]} Load this page again to try once more. {back}";
            return Page.Message("Nothing was changed", text, StatusCodes.Status503ServiceUnavailable);
        }

        if (oldest.Count == 0)
        {
            Html text = $"{broker.Driver.Name} has no dead letters. It may have been done already. {back}";
            return Page.Message("Nothing to do", text, StatusCodes.Status200OK);
        }

        var plan = new BrokerPlan(operation, broker, count, [.. oldest.Select(letter => letter.Fingerprint)]);
        Html[] fields = [Hidden(CountField, FormattableString.Invariant($"{count}")), .. plan.Seen.Select(seen => Hidden(SeenField, seen))];
        return Ask(plan, Html.Empty, [.. oldest.Select(letter => Line(broker, letter))], fields);
    }

    private static string Consequence(Plan plan) => plan.Operation switch
    {
        var operation when operation == Operation.Retry => "Each becomes due at once, with a fresh count of attempts.",
        var operation when operation == Operation.RunNow => "Each becomes due at once, instead of waiting for its time.",
        var operation when operation == Operation.Replay =>
            "Each event is delivered to its observer again, so its effects happen again, even those of a transactional observer.",
        var operation when operation == Operation.SendBack =>
            "Each goes to this service's observers again, with a fresh count of attempts. One that fails again stays a dead letter.",
        _ when plan is BrokerPlan => "This service's observers will never get these messages. It cannot be undone.",
        _ => "Their observers will never get these events, and deliveries that wait behind them go on. It cannot be undone.",
    };

    private Page Ask(Plan plan, Html notes, Html[] sample, IEnumerable<Html> fields)
    {
        var rest = plan.Count - sample.Length;
        return new(Section.None, $"{plan.Title}?", $"""
            <form class="dialog card settling" method="post" action="{view.Links.Action(plan)}">
              <h1>{plan.Title}?</h1>
              <p>{Consequence(plan)}</p>
              {notes}
              {view.Scope(plan)}
              <ul class="sample">
                {sample}
                {Html.If(rest > 0 && sample.Length > 0, $"""<li class="age">and {Wording.Exact(rest)} more</li>""")}
              </ul>
              {FormGuard.Fields(tokens)}{fields}
              <div class="actions">
                {Button(view.Origin(plan), "Cancel")}
                <button class="button {(plan.Operation.Delivers ? "primary" : "danger")}">{plan.Title}</button>
              </div>
            </form>
            """);
    }

    private Page Nothing(Plan plan, IReadOnlyList<string> unavailable)
    {
        Html back = $"""<a href="{view.Origin(plan)}">Back to the list</a>""";
        if (unavailable.Count > 0)
        {
            Html text = $"The deliveries could not be counted. Cannot read {unavailable[0]} Load this page again to try once more. {back}";
            return Page.Message("Nothing was changed", text, StatusCodes.Status503ServiceUnavailable);
        }

        var states = string.Join(" or ", plan.Operation.States.Select(DeliveryFilter.Write));
        return Page.Message(
            "Nothing to do",
            $"“{plan.Operation.Label}” is for deliveries that are {states}, and none of these is. It may have been done already. {back}",
            StatusCodes.Status200OK);
    }

    private Html Line(MessageBroker broker, BrokerDeadLetter letter) => $"""
        <li>
          {BrokerMarkup.Reason(letter.Cause)}
          <span>{view.EventOf(broker, letter.Message)}</span>
          <span class="about">{BrokerMarkup.Id(letter.Message)}</span>
          <span class="error">{DeliveryMarkup.LineOf(letter.Cause.Error)}</span>
        </li>
        """;

    private Html Line(DeliveryDetails details)
    {
        var delivery = details.Delivery;
        var subject = Html.If(delivery.Subject is { Length: > 0 }, $"<span>Subject {view.Subject(details)}</span>");
        return $"""
            <li>
              {view.StateLink(delivery)}
              <span>{view.Event(delivery.EventName)} for {view.Observer(delivery.Observer)}</span>
              <span class="about">{subject} {view.Delivery(delivery.Id)} {view.HoldsUp(details)}</span>
            </li>
            """;
    }
}
