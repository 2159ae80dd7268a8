using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>Says exactly what an operation would change, and asks whether it should.</summary>
internal sealed class ConfirmationPage(View view, AntiforgeryTokenSet tokens)
{
    public const string PartField = "part";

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
        var rest = plan.Count - sample.Count;
        return new(Section.None, $"{plan.Title}?", $"""
            <form class="dialog card settling" method="post" action="{view.Links.Action(plan.Operation, plan.Filter)}">
              <h1>{plan.Title}?</h1>
              <p>{Consequence(plan)}</p>
              {Unavailable("A database is left out of the count, and will be left alone.", unavailable)}
              {Html.If(skipped > 0, leftOut)}
              {view.Scope(plan)}
              <ul class="sample">
                {sample.Select(Line)}
                {Html.If(rest > 0 && sample.Count > 0, $"""<li class="age">and {Wording.Exact(rest)} more</li>""")}
              </ul>
              {FormGuard.Fields(tokens)}{plan.Parts.Select(part => Hidden(PartField, part.ToString()))}
              <div class="actions">
                {Button(view.Origin(plan), "Cancel")}
                <button class="button {(plan.Operation.Delivers ? "primary" : "danger")}">{plan.Title}</button>
              </div>
            </form>
            """);
    }

    private static string Consequence(Plan plan) => plan.Operation switch
    {
        var operation when operation == Operation.Retry => "Each becomes due at once, with a fresh count of attempts.",
        var operation when operation == Operation.RunNow => "Each becomes due at once, instead of waiting for its time.",
        var operation when operation == Operation.Replay =>
            "Each event is delivered to its observer again, so its effects happen again, even those of a transactional observer.",
        _ => "Their observers will never get these events, and deliveries that wait behind them go on. It cannot be undone.",
    };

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
