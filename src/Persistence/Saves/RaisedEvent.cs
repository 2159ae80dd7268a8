using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>
/// An event that a save took from an entity. The entity has forgotten it, so if it does not commit it is kept beside
/// the entity, for whichever context saves that next.
/// </summary>
internal sealed class RaisedEvent(ContextSession session, EntityChange change, object payload, long order) : NamedContext(session), IEntityEvent
{
    private static readonly ConditionalWeakTable<object, HashSet<RaisedEvent>> Kept = [];
    private static long _lastOrder;

    private readonly long _order = order;
    private readonly EntityChange _change = change;

    // Its fire, while that waits for another save of the same context.
    private PendingEvent? _waiting;
    private bool _isTakenOver;

    public object Payload => payload;

    public bool IsDiscarded => _change.IsDiscarded;

    /// <summary>Takes what was kept for an entity, and then what it has raised since.</summary>
    public static void TakeAll(ContextSession session, InternalEntityEntry entry, Queue<RaisedEvent> into)
    {
        var fresh = ((IRaisesEvents)entry.Entity).TakeEvents() ?? [];
        var change = fresh.Count > 0 ? new EntityChange(session, entry) : null;
        if (Kept.TryGetValue(entry.Entity, out var kept))
        {
            lock (kept)
            {
                var raisedAgain = kept.Count > 0 ? fresh.ToHashSet() : null;
                foreach (var earlier in kept.Where(e => e.IsDueIn(session, entry)).OrderBy(e => e._order).ToList())
                {
                    earlier._isTakenOver = true;
                    earlier._waiting?.Undo();

                    // Work that is done again raises its event again.
                    if (!raisedAgain!.Contains(earlier.Payload))
                    {
                        into.Enqueue(new RaisedEvent(session, change ??= new(session, entry), earlier.Payload, earlier._order));
                    }
                }

                kept.RemoveWhere(e => e._isTakenOver);
            }
        }

        foreach (var payload in fresh)
        {
            into.Enqueue(new RaisedEvent(session, change!, payload ?? throw IsNull(entry), Interlocked.Increment(ref _lastOrder)));
        }
    }

    public void GiveBack() => Keep(true);

    /// <summary>The event waits for this context's next save, unless another context saves the entity first.</summary>
    public void Offer(PendingEvent waiting)
    {
        _waiting = waiting;
        Keep(true);
    }

    /// <summary>This context's save has come.</summary>
    public void Reclaim()
    {
        if (_waiting is { IsUndone: false })
        {
            _waiting = null;
            Keep(false);
        }
    }

    private static InvalidOperationException IsNull(InternalEntityEntry entry) =>
        new($"{TypeNames.Of(entry.Entity.GetType())}.TakeEvents returned a null event. Observers are chosen by the payload's type, so it cannot be fired.");

    private bool IsDueIn(ContextSession saver, InternalEntityEntry entry) =>
        (saver != Session || _waiting is null or { IsUndone: true }) && _change.IsHeldBy(saver, entry);

    private void Keep(bool keep)
    {
        var kept = Kept.GetOrCreateValue(_change.Entry.Entity);
        lock (kept)
        {
            _ = keep && !_isTakenOver ? kept.Add(this) : kept.Remove(this);
        }
    }
}
