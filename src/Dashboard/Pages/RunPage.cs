using Microsoft.AspNetCore.Http;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>The progress of a run, and how it and its deliveries have ended.</summary>
/// <param name="view">The request's view.</param>
/// <param name="run">The run.</param>
/// <param name="hasEnded">Whether it had ended before its outcome was read. Only then does the outcome cover all its batches.</param>
internal sealed class RunPage(View view, Run run, bool hasEnded)
{
    private readonly long _changed = run.Changed;

    private Plan Plan => run.Plan;

    /// <summary>It stays live, since a load balancer may send the next refresh to the instance that has the run.</summary>
    public static Page Unknown(View view)
    {
        const string Title = "This instance does not know that action";
        Html inOutbox = $"""
            See what is left among the <a href="{view.Links.DeadLetters()}">dead letters</a> and the
            <a href="{view.Links.Deliveries()}">deliveries</a>.
            """;
        Html atBrokers = $"""The <a href="{view.Links.Brokers}">brokers</a> show the dead letters that they still have.""";
        var notice = Notice(Title, $"""
            Another instance may be carrying it out, or this one has restarted or forgotten it. A restart stops an action, and keeps what
            it had changed. {Html.If(view.HasOutbox, inOutbox)} {Html.If(view.HasBrokers, atBrokers)}
            """);
        return new(Section.None, Title, $"""<div id="run" class="message" data-live>{notice}</div>""", StatusCodes.Status404NotFound);
    }

    public Page Render(Reading<Outcome> reading)
    {
        var (outcome, unavailable) = reading;
        var isOver = hasEnded && outcome.IsFinal;
        var done = $"{Wording.Exact(_changed)} of {Wording.Exact(Plan.Count)} {Plan.Operation.Done}";
        var again = Button(view.Links.Action(Plan), "Try again");
        Html body = $"""
            <div id="run" class="dialog card"{Html.If(!isOver, $" data-live")}>
              <h1>{Plan.Title}</h1>
              <p class="about">Started by {run.User} {view.Time(run.StartedAt)}</p>
              {Verdict(outcome)}
              <p class="progress"><progress value="{_changed}" max="{Plan.Count}" aria-label="Progress"></progress> <span>{done}</span></p>
              <div>{Html.If(outcome.Total > 0, Figures(outcome))}{Unavailable("The outcome is not known in full.", unavailable)}</div>
              {view.Scope(Plan)}
              <div class="actions settling">
                {Html.If(!isOver, Button(view.Links.Run(run.Id), "Refresh"))}
                {Html.If(hasEnded && run.Fault is not null && Plan.Operation != Operation.Replay, again)}
                {Button(view.Origin(Plan), "Back to the list")}
              </div>
            </div>
            """;
        return new(Section.None, Plan.Title, body) { Reloads = !hasEnded || outcome.Waiting > 0 };
    }

    private static Html Figure(long count, string label, string tone) =>
        $"""<li class="{(count > 0 ? tone : "")}"><b>{Wording.Exact(count)}</b> {label}</li>""";

    private Html Verdict(Outcome outcome)
    {
        var skipped = Plan.Count - _changed;
        var others = skipped > 0 ? $"The other {Wording.Exact(skipped)} no longer matched, and were left alone." : "";
        var failed = outcome.Dead + outcome.Retrying;
        var among = outcome.Total < _changed ? $" of the first {Wording.Exact(outcome.Total)}" : "";
        var list = Plan is DeliveryPlan { Filter: var filter } ? view.Links.DeadLetters(new() { Observer = filter.Observer }) : view.Origin(Plan);
        Html letters = $"""<a href="{list}">See the dead letters</a>.""";
        return outcome switch
        {
            _ when !hasEnded => Status("waiting", "In progress.", $"It goes on if you leave this page."),
            _ when run.Fault is { } fault => Status("bad", _changed == 0 ? "Stopped, with no change confirmed." : "Stopped early.", $"{fault}"),
            _ when _changed == 0 => Status("", "Nothing was changed.", $"None matched any more. It may have been done already."),
            _ when !Plan.Operation.Delivers => Status("good", "Discarded.", $"{Plan.Amount(_changed)} will not be delivered. {others}"),
            _ when failed > 0 => Status("bad", $"{Wording.Exact(failed)}{among} failed again.", $"{Html.If(outcome.Dead > 0, letters)} {others}"),
            { Waiting: > 0 } => Status("waiting", "Still waiting.", $"They are due, and their observers have not finished yet. {others}"),
            { Removed: > 0 } => Status("", "Finished.", $"Some were discarded or cancelled before they ran. {others}"),
            _ when among.Length > 0 =>
                Status("", $"{Wording.Exact(_changed)} {Plan.Operation.Done}.", $"Each{among} was delivered. {others}"),
            _ => Status("good", "Finished.", $"{Wording.Exact(outcome.Delivered)} delivered. {others}"),
        };
    }

    private Html Figures(Outcome outcome)
    {
        Html partial = $"""
            <p class="age">Only the first {Wording.Exact(OutcomeTracker.MostFollowed)} are followed. The tiles at the top cover the others.</p>
            """;
        Html retrying = $"""<p class="age">Of those that failed again, {Wording.Exact(outcome.Retrying)} will be tried further.</p>""";
        Html noJournal = $"""<p class="age">Without the journal, one that has left the outbox counts as delivered.</p>""";
        return $"""
            <ul class="outcome">
              {Figure(outcome.Delivered, "delivered", "good")}
              {Figure(outcome.Dead + outcome.Retrying, "failed again", "bad")}
              {Figure(outcome.Waiting, "still waiting", "waiting")}
              {Html.If(outcome.Removed > 0, Figure(outcome.Removed, "removed", ""))}
            </ul>
            {Html.If(outcome.Retrying > 0, retrying)}
            {Html.If(Plan is DeliveryPlan && _changed > OutcomeTracker.MostFollowed, partial)}
            {Html.If(Plan is DeliveryPlan && !view.KeepsAllFinished && outcome.Delivered > 0, noJournal)}
            """;
    }
}
