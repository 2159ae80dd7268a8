using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore.Metadata;

namespace Phased;

/// <summary>Takes the events of a context's entities, and fires them.</summary>
internal sealed class EntityEvents(ContextSession session)
{
    private static readonly ConditionalWeakTable<IModel, object> Raises = [];

    private readonly Queue<RaisedEvent> _unfired = new();

    /// <summary>Whether observers are running. A save of theirs only collects, or each entity would nest one deeper.</summary>
    public bool IsFiring { get; private set; }

    /// <summary>Returns null if no entity of the model raises events.</summary>
    public static EntityEvents? For(ContextSession session) =>
        (bool)Raises.GetValue(session.Context.Model, static model => model.GetEntityTypes().Any(type => type.ClrType.IsAssignableTo(typeof(IRaisesEvents))))
            ? new(session)
            : null;

    /// <summary>Takes what the entities have raised. Returns whether there is anything to fire.</summary>
    public bool Collect()
    {
        session.WaitingIfAny?.Sweep();
        foreach (var entry in session.Tracker.Entries)
        {
            if (entry.Entity is IRaisesEvents)
            {
                // EF does not list a deleted entity whose key a new one has taken.
                if (entry.SharedIdentityEntry is { Entity: IRaisesEvents } replaced)
                {
                    RaisedEvent.TakeAll(session, replaced, _unfired);
                }

                RaisedEvent.TakeAll(session, entry, _unfired);
            }
        }

        return _unfired.Count > 0;
    }

    /// <summary>Fires until no entity has an event left.</summary>
    public async ValueTask FireAsync(EventTransaction transaction, bool async, CancellationToken cancellationToken)
    {
        if (IsFiring)
        {
            return;
        }

        IsFiring = true;
        try
        {
            for (var round = 1; Collect(); round++)
            {
                if (round > session.Bus.Options.MaxChainDepth)
                {
                    var endless = Endless();
                    transaction.Doom(endless);
                    throw endless;
                }

                for (var left = _unfired.Count; left > 0; left--)
                {
                    await FireAsync(_unfired.Dequeue(), transaction, async, cancellationToken);
                }

                session.Tracker.Detect();
            }
        }
        finally
        {
            IsFiring = false;
            GiveBackUnfired();
        }
    }

    /// <summary>For when the save that collected them has not got as far as firing. They belong to their entities, which may never be saved.</summary>
    public void GiveBackUnfired()
    {
        while (!IsFiring && _unfired.TryDequeue(out var raised))
        {
            raised.GiveBack();
        }
    }

    private async ValueTask FireAsync(RaisedEvent raised, EventTransaction transaction, bool async, CancellationToken cancellationToken)
    {
        var source = new EventSource(session.Bus, session.Scope) { Context = raised };
        var plan = session.Bus.Planner.PlanFor(raised.Payload.GetType(), QualifierSet.None);
        try
        {
            // Such a fire joins nothing, but what its observers did is lost in a rollback, and the event must then be given back.
            if (!plan.Defers && !plan.HasListeners && transaction is not ForeignTransaction)
            {
                transaction.TryAdd(new PendingEvent(source, plan, new Occurrence(raised.Payload, QualifierSet.None, null), new Chain(plan.EventType, 1, null)));
            }

            await session.Bus.Dispatcher.FireAsync(source, plan, raised.Payload, waiter: null, async, cancellationToken).ConfigureAwait(false);
        }
        catch
        {
            raised.GiveBack();
            throw;
        }
    }

    private InvalidOperationException Endless() => new(
        $"Cannot save {session.Registration.Name}: the chain of events that entities raise for observers is too deep " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {session.Bus.Options.MaxChainDepth}). " +
        $"It runs through {TypeNames.Of(_unfired.Select(e => e.Payload.GetType()))}. Break the cycle.");
}
