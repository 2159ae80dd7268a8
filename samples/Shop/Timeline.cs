using Phased;

namespace Shop;

public sealed record Step(long Id, Guid OrderId, string Observer, string Phase, string Text, DateTimeOffset At)
{
    public bool IsFailure { get; init; }
}

public sealed record StepTaken(Step Step);

public sealed record StepSaved;

/// <summary>Middleware that records what each observer did for an order, or why it failed.</summary>
public sealed class Timeline(IEvent<StepTaken> taken) : IObserverMiddleware
{
    private static readonly AsyncLocal<List<string>> Notes = new();

    /// <summary>Says what the running observer has done. It becomes a step if the call succeeds, with its commit if it has one.</summary>
    public static void Note(string text) => Notes.Value?.Add(text);

    public static void Open([Observes(Priority = 1)] OrderPlaced e) => Note($"{e.Quantity} × {e.Product} ordered");

    public static void Close([Observes(During = TransactionPhase.AfterCompletion)] OrderPlaced e, EventMetadata call) =>
        Note(call.Outcome.ToString());

    /// <summary>It waits out a short outage of the database, and later steps wait behind it.</summary>
    public static async Task Save([ObservesAsync(MaxAttempts = 5)] StepTaken e, ShopDb db, IEvent<StepSaved> saved)
    {
        db.Steps.Add(e.Step with { Id = 0 });
        await saved.FireAsync(new StepSaved());
        await db.SaveChangesAsync();
    }

    public async ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
    {
        if (call.Payload is not IOrderEvent e)
        {
            await next(call);
            return;
        }

        var notes = Notes.Value = [];
        try
        {
            await next(call);
        }
        catch (Exception failure)
        {
            var text = call.Observer.IsDurable ? $"Attempt {call.Metadata.Attempt} failed: {failure.Message}" : failure.Message;
            await RecordAsync(StepOf(e, call.Observer, text) with { IsFailure = true });
            throw;
        }

        foreach (var note in notes)
        {
            await RecordAsync(StepOf(e, call.Observer, note));
        }
    }

    public async Task GiveUp([Observes] ObserverFailed failed)
    {
        if (failed is { Observer.IsDurable: true, Payload: IOrderEvent e })
        {
            await RecordAsync(StepOf(e, failed.Observer, "Given up: it is now a dead letter.") with { IsFailure = true });
        }
    }

    private static Step StepOf(IOrderEvent e, ObserverInfo observer, string text) =>
        new(0, e.OrderId, observer.ToString(), observer.Phase.ToString(), text, DateTimeOffset.UtcNow);

    /// <summary>Standalone, because a step must be recorded even if the order's transaction rolls back.</summary>
    private ValueTask RecordAsync(Step step) => taken.Standalone().FireAsync(new StepTaken(step));
}
