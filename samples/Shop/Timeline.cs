using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public sealed record Step(long Id, Guid OrderId, string Phase, string Text, DateTimeOffset At);

public sealed record StepTaken(Step Step);

public sealed record StepSaved(Step Step);

/// <summary>Records what happened to each order in which phase, and streams it to the page.</summary>
public sealed class Timeline(ShopDb db, IEvent<StepTaken> taken, IEvent<StepSaved> saved)
{
    /// <summary>Standalone, because a step must be recorded even if the order's transaction rolls back.</summary>
    public ValueTask NoteAsync(OrderPlaced e, EventMetadata call, string text) =>
        taken.Standalone().FireAsync(new StepTaken(new Step(0, e.OrderId, call.Phase.ToString(), text, DateTimeOffset.UtcNow)));

    public ValueTask Open([Observes(Priority = 1)] OrderPlaced e, EventMetadata call) => NoteAsync(e, call, $"{e.Quantity} × {e.Product} ordered");

    public ValueTask Close([Observes(During = TransactionPhase.AfterCompletion)] OrderPlaced e, EventMetadata call) =>
        NoteAsync(e, call, call.Outcome.ToString());

    public async Task Save([ObservesAsync] StepTaken e)
    {
        db.Steps.Add(e.Step);
        await saved.FireAsync(new StepSaved(e.Step));
        await db.SaveChangesAsync();
    }

    /// <summary>Yields the latest steps, and then each new one. It listens before it reads, so none falls between.</summary>
    public async IAsyncEnumerable<Step[]> FollowAsync([EnumeratorCancellation] CancellationToken token)
    {
        var live = saved.ListenAsync(token);
        yield return await db.Steps.OrderByDescending(step => step.Id).Take(200).ToArrayAsync(token);
        await foreach (var e in live)
        {
            yield return [e.Step];
        }
    }
}
