using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Hands the events that have durable observers to the outbox.</summary>
internal sealed class DurableStaging(Scopes scopes, PhasedLog log)
{
    // Resolved late, because the outbox takes the dispatcher, to deliver its rows.
    private readonly Lazy<IDurableSink?> _sink = new(scopes.Root.GetService<IDurableSink>, LazyThreadSafetyMode.PublicationOnly);
    private readonly ConcurrentDictionary<Type, bool> _warned = new();

    public bool HasOutbox => _sink.Value is not null;

    public static string NoOutbox(BoundObserver observer) =>
        $"Observer {observer.Name} is durable, but there is no outbox. " +
        "Call AddEvents().AddPersistence<TContext>(), and model.AddOutbox() in that context's OnModelCreating. " +
        "Without EF Core, call AddEvents().AddOutbox(dialect) from the package Phased.Outbox.";

    public void Stage(PendingEvent pending, IEventTarget target)
    {
        var plan = pending.Plan;
        var sink = _sink.Value ?? throw new InvalidOperationException($"Cannot fire {plan.Name}. {NoOutbox(plan.Durable[0])}");
        pending.Staged = sink.Stage(pending, target);
        if (pending.Staged is null)
        {
            return;
        }

        var envelope = pending.Occurrence.Envelope!;
        envelope.IsStaged = true;
        foreach (var observer in plan.Durable)
        {
            (observer.Definition as IOptionallyDurable)?.OnStaged(envelope);
        }
    }

    public void WarnOnceThatRowIsNotAtomic(Plan plan)
    {
        if (_warned.TryAdd(plan.EventType, true))
        {
            log.DurableWithoutTransaction(plan.Name);
        }
    }
}
