using System.Collections.ObjectModel;
using Microsoft.Extensions.Hosting;

namespace Phased.Dashboard;

/// <summary>Carries out plans in the background, and remembers the latest. They stop with the host, after the batch in progress.</summary>
internal sealed class Runs(
    OutboxReader reader,
    BrokerReader brokers,
    PhasedLog log,
    DeliveryActions? actions = null,
    DeliveryBrowser? browser = null,
    IOutboxReplacement? replacement = null) : IHostedService, IDisposable
{
    private const int MostRemembered = 100;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly Lock _gate = new();
    private readonly List<Run> _runs = [];

    // Never disposed: it has no timer, and a run may still read its token when the container is disposed.
    private readonly CancellationTokenSource _stop = new();

    public IReadOnlyList<Run> Unfinished
    {
        get
        {
            lock (_gate)
            {
                return _runs.FindAll(run => !run.HasEnded);
            }
        }
    }

    public Run? Find(Guid id)
    {
        lock (_gate)
        {
            return _runs.Find(run => run.Id == id);
        }
    }

    /// <summary>Starts a run and returns it, unless there is one with its id. Then it returns that.</summary>
    public Run Start(Run run)
    {
        lock (_gate)
        {
            if (Find(run.Id) is { } earlier)
            {
                return earlier;
            }

            if (_runs.Count >= MostRemembered && _runs.Find(old => old.HasEnded) is { } oldest)
            {
                _runs.Remove(oldest);
            }

            _runs.Add(run);
        }

        _ = Task.Run(() => CarryOutAsync(run));
        return run;
    }

    /// <summary>Asks the outboxes what has become of a run's deliveries. Nothing else does, so an unwatched run costs no queries.</summary>
    public async Task<Reading<Outcome>> ReadOutcomeAsync(Run run, CancellationToken aborted)
    {
        var (open, databases) = run.Tracker.Open;
        if (open.Length == 0)
        {
            return new(run.Tracker.Outcome, []);
        }

        var states = await TimeLimit.ReadAsync(
            2 * Patience,
            ReadOnlyDictionary<Guid, DeliveryState>.Empty,
            token => browser!.ReadStatesAsync(open, databases, Patience, token),
            aborted);
        run.Tracker.Update(open, states);
        var outcome = run.Tracker.Outcome;
        if (run.HasEnded && outcome.IsFinal)
        {
            reader.Invalidate();
        }

        return new(outcome, states.Unavailable);
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public async Task StopAsync(CancellationToken cancellationToken)
    {
        await _stop.CancelAsync();
        var ended = Task.WhenAll(Unfinished.Select(run => run.Ended));
        await ended.WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public void Dispose() => _stop.Cancel();

    private async Task CarryOutAsync(Run run)
    {
        string? fault = null;
        try
        {
            log.Started(run);
            InvalidateReadings();
            await (run.Plan is BrokerPlan atBroker ? ChangeAsync(run, atBroker) : ChangeAsync(run, (DeliveryPlan)run.Plan));
            log.Finished(run);
        }
        catch (Exception exception)
        {
            fault = exception switch
            {
                OutboxUnavailableException away => $"Could not use {string.Join("; ", away.Outboxes)}",
                _ when _stop.IsCancellationRequested => "The application is stopping.",
                _ => exception.GetBaseException().Message,
            };
            log.Stopped(run, exception);
        }
        finally
        {
            InvalidateReadings();
            run.End(fault);
        }
    }

    private void InvalidateReadings()
    {
        reader.Invalidate();
        brokers.Invalidate();
    }

    /// <summary>The broker is asked first, so that an action does not wait for it and begin when nobody expects it any more.</summary>
    private async Task ChangeAsync(Run run, BrokerPlan plan)
    {
        if (await BrokerQueries.CountAsync(plan.Broker, BrokerReader.Patience, _stop.Token) is { Unavailable: [var fault] })
        {
            throw new InvalidOperationException(fault);
        }

        await (plan.Operation.Delivers
            ? plan.Broker.SendBackAsync(plan.Count, run.AddBatch, _stop.Token)
            : plan.Broker.DiscardAsync(plan.Count, plan.Seen, run.AddBatch, _stop.Token));
    }

    private async Task ChangeAsync(Run run, DeliveryPlan plan)
    {
        await ThrowIfMoreMatchAsync(plan);
        foreach (var part in plan.Parts)
        {
            await ChangeAsync(run, plan, part);
        }
    }

    /// <summary>What a transaction had written but not committed at the count passes for counted, and would take a counted one's place.</summary>
    private async Task ThrowIfMoreMatchAsync(DeliveryPlan plan)
    {
        foreach (var part in plan.Filter.Ids is null ? plan.Parts : [])
        {
            var query = plan.QueryOf(part) with { Limit = null };
            var recount = await actions!.PreviewAsync(plan.Operation.Action, query, Timeout.InfiniteTimeSpan, _stop.Token);
            if (recount.Value.Count > part.Count)
            {
                throw new InvalidOperationException(
                    "More match than were counted, since a transaction that was open then has committed. Nothing was changed. Confirm it again.");
            }
        }
    }

    /// <summary>An <c>IOutbox</c> of the application's own knows dead letters only by id, so it is given those that were picked by id.</summary>
    private async Task ChangeAsync(Run run, DeliveryPlan plan, PlanPart part)
    {
        if (replacement is not { Exists: true } || part.State != DeliveryState.Dead || !plan.Filter.IsOnlyASelection)
        {
            await actions!.RunAsync(plan.Operation.Action, plan.QueryOf(part), batch => run.AddBatch(batch.Ids, batch.Database), _stop.Token);
            return;
        }

        foreach (var (id, database) in await FindConfirmedAsync(plan, part))
        {
            var change = plan.Operation.Delivers ? replacement.RetryAsync(id, _stop.Token) : replacement.DiscardAsync(id, _stop.Token);
            if (await change)
            {
                run.AddBatch([id], database);
            }
        }
    }

    /// <summary>Leaves out those of a selection that were not counted. A letter from its own card is always passed on.</summary>
    private async Task<IEnumerable<(Guid Id, string? Database)>> FindConfirmedAsync(DeliveryPlan plan, PlanPart part)
    {
        var (page, unavailable) = await browser!.ReadPageAsync(plan.QueryOf(part), Patience, _stop.Token);
        if (page.Items.Count == 0 && part.Counted is null)
        {
            return [(plan.Filter.Ids![0], null)];
        }

        return unavailable.Count == 0
            ? page.Items.Select(details => (details.Delivery.Id, (string?)details.Database))
            : throw new OutboxUnavailableException(unavailable, 0);
    }
}
