using System.Diagnostics;
using System.Globalization;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>Asks for confirmations, starts runs and shows their progress.</summary>
internal sealed class ActionHandlers(Planner planner, Runs runs, DeliveryFinder finder, ReceiptCookie receipts, IAntiforgery antiforgery)
{
    // How long a request waits for its run, and for the outcome of one dead letter, before it says "not yet".
    private static readonly TimeSpan RunPatience = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LetterPatience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan OutcomePatience = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan OutcomeInterval = TimeSpan.FromMilliseconds(50);

    /// <summary>A sign-in page sends the browser back to the address of its POST with a GET.</summary>
    public static Task<Page> AskAgainAsync(Visit visit, Operation operation) =>
        Task.FromResult(Page.SeeOther(visit.Links.Action(operation, DeliveryFilter.Of(visit.Id) with { State = DeliveryState.Dead })));

    public async Task<Page> ConfirmAsync(Visit visit)
    {
        ConfirmationPage NewPage() => new(visit.View, antiforgery.GetAndStoreTokens(visit.Context));
        if (visit.Parameters.Broker is { } broker)
        {
            return NewPage().Render(ReadBrokerAction(visit), broker, await BrokerQueries.ListAsync(broker, BrokerReader.Patience, visit.Aborted));
        }

        var (operation, filter) = ReadAction(visit);
        return NewPage().Render(await planner.ProposeAsync(operation, filter, visit.Aborted));
    }

    public async Task<Page> StartAsync(Visit visit)
    {
        var (plan, form) = await (visit.Parameters.Broker is { } broker ? ReadPlanAsync(visit, broker) : ReadPlanAsync(visit));
        var run = runs.Start(new(RunIdOf(form), plan, visit.User, visit.View.Now));
        await run.WaitAsync(RunPatience, visit.Aborted);
        return Page.SeeOther(visit.Links.Run(run.Id));
    }

    public async Task<Page> ShowRunAsync(Visit visit)
    {
        if (!visit.View.HasBrokers)
        {
            visit.RequireOutbox();
        }

        if (runs.Find(visit.Id) is not { } run)
        {
            return RunPage.Unknown(visit.View);
        }

        var hasEnded = run.HasEnded;
        var outcome = await runs.ReadOutcomeAsync(run, visit.Aborted);
        return new RunPage(visit.View, run, hasEnded).Render(outcome);
    }

    /// <summary>Retries or discards one dead letter, and returns to the list with a receipt.</summary>
    public async Task<Page> ChangeLetterAsync(Visit visit, Operation operation)
    {
        visit.RequireOutbox();
        RequireChanges(visit);
        var (filter, position) = (visit.Parameters.ReadFilter(), visit.Parameters.Position);
        var plan = DeliveryPlan.ForDeadLetter(operation, visit.Id);
        var id = RunIdOf(await ReadFormAsync(visit, visit.Links.Action(operation, plan.Filter)), visit.Id, operation);
        var wanted = new Run(id, plan, visit.User, visit.View.Now) { Letter = await NameLetterAsync(visit) };
        var run = runs.Start(wanted);
        await run.WaitAsync(LetterPatience, visit.Aborted);
        if (!run.HasEnded || run.Fault is not null)
        {
            return Page.SeeOther(visit.Links.Run(run.Id));
        }

        var result = Receipt.ResultOf(run, await AwaitOutcomeAsync(run, visit.Aborted));
        receipts.Put(visit, new(run.Id, visit.Id, run.Letter, result, IsRepeat: run != wanted));
        return Page.SeeOther(visit.Links.DeadLetters(filter, position, run.Id));
    }

    private static void RequireChanges(Visit visit)
    {
        if (visit.View.Options.ReadOnly)
        {
            throw RefusalException.Forbidden("This dashboard is read-only", nameof(DashboardOptions.ReadOnly));
        }
    }

    private static RefusalException Unconfirmed() =>
        RefusalException.BadAddress("It does not say how many deliveries were confirmed, so nothing was changed.");

    private static Operation ReadBrokerAction(Visit visit)
    {
        RequireChanges(visit);
        return visit.Parameters.OperationAmong(Operation.ForBrokers);
    }

    private static (Operation, DeliveryFilter) ReadAction(Visit visit)
    {
        visit.RequireOutbox();
        RequireChanges(visit);
        var (operation, filter) = (visit.Parameters.OperationAmong(Operation.ForDeliveries), visit.Parameters.ReadFilter());

        // A selection in which nothing is ticked must not stand for everything.
        if (visit.Parameters.Has("selection") && filter.Ids is null)
        {
            Html advice = $"Go back, and tick the deliveries that it is for.";
            throw new RefusalException(Page.Message("Nothing is selected", advice, StatusCodes.Status400BadRequest));
        }

        if (operation == Operation.Replay && !visit.View.HasJournal)
        {
            throw new RefusalException(Page.Message("Nothing can be replayed", JournalMarkup.Advice(visit.View), StatusCodes.Status400BadRequest));
        }

        return filter switch
        {
            { Search: not null, In: SearchIn.Anything } => throw RefusalException.BadAddress("It does not say where its search looks."),
            _ when !operation.Takes(filter) => throw RefusalException.BadAddress("A replay needs an observer or a selection."),
            _ => (operation, filter),
        };
    }

    /// <summary>A client that sends only the antiforgery token starts a run each time.</summary>
    private static Guid RunIdOf(IFormCollection form) => Guid.TryParse(form[FormGuard.RunField], out var id) ? id : Guid.NewGuid();

    /// <summary>A script may send the fields of one letter's form to the address of another. That is no second submit.</summary>
    private Guid RunIdOf(IFormCollection form, Guid letter, Operation operation)
    {
        var id = RunIdOf(form);
        var isTaken = runs.Find(id)?.Plan is { } earlier
            && (earlier.Operation != operation || (earlier as DeliveryPlan)?.Filter.Ids?.Contains(letter) != true);
        return isTaken ? Guid.NewGuid() : id;
    }

    private async Task<(Plan, IFormCollection)> ReadPlanAsync(Visit visit)
    {
        var (operation, filter) = ReadAction(visit);
        var form = await ReadFormAsync(visit, visit.Links.Action(operation, filter));
        var parts = form[ConfirmationPage.PartField].Select(PlanPart.Parse).ToList();
        return parts.Count > 0 && parts.TrueForAll(part => part is not null && operation.StatesUnder(filter).Contains(part.State))
            ? (new DeliveryPlan(operation, filter, parts!), form)
            : throw Unconfirmed();
    }

    private async Task<(Plan, IFormCollection)> ReadPlanAsync(Visit visit, MessageBroker broker)
    {
        var operation = ReadBrokerAction(visit);
        var form = await ReadFormAsync(visit, visit.Links.Action(operation, broker));
        return long.TryParse(form[ConfirmationPage.CountField], CultureInfo.InvariantCulture, out var count) && count > 0
            ? (new BrokerPlan(operation, broker, count, [.. form[ConfirmationPage.SeenField].OfType<string>()]), form)
            : throw Unconfirmed();
    }

    /// <summary>The token is checked here, since the application may not use the antiforgery middleware.</summary>
    private async Task<IFormCollection> ReadFormAsync(Visit visit, string confirmation)
    {
        try
        {
            await antiforgery.ValidateRequestAsync(visit.Context);
        }
        catch (AntiforgeryValidationException)
        {
            Html advice = $"""
                The form's antiforgery token was missing or has expired, as it does when you sign in again.
                <a href="{confirmation}">Confirm the action again</a>.
                """;
            throw new RefusalException(Page.Message("Nothing was changed", advice, StatusCodes.Status400BadRequest));
        }

        var request = visit.Context.Request;
        return request.HasFormContentType ? await request.ReadFormAsync(visit.Aborted) : FormCollection.Empty;
    }

    private async Task<LetterName?> NameLetterAsync(Visit visit) => await finder.FindAsync(visit.Id, visit.Aborted) switch
    {
        { Value: { Delivery: var letter } details } => new(letter.EventName, letter.Observer, letter.Subject, details.Tenant),
        { Unavailable: [_, ..] unavailable } => throw RefusalException.Unavailable("Nothing was changed", unavailable),
        _ => null,
    };

    private async Task<Outcome> AwaitOutcomeAsync(Run run, CancellationToken aborted)
    {
        var started = Stopwatch.GetTimestamp();
        while (true)
        {
            var outcome = (await runs.ReadOutcomeAsync(run, aborted)).Value;
            if (outcome.Waiting == 0 || Stopwatch.GetElapsedTime(started) >= OutcomePatience)
            {
                return outcome;
            }

            await Task.Delay(OutcomeInterval, aborted);
        }
    }
}
