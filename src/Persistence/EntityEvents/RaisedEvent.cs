using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// An event that a save took from an entity. The entity has forgotten it, so if it does not commit it is kept beside
/// the entity, for whichever context writes the same change.
/// </summary>
/// <param name="context">The context that took it.</param>
/// <param name="entity">The entity that raised it.</param>
/// <param name="changes">What it announces, or null if nothing was pending.</param>
/// <param name="payload">The event.</param>
/// <param name="order">Its place among all events that were ever taken.</param>
internal sealed class RaisedEvent(HookedContext context, object entity, ChangeGroup? changes, object payload, long order)
    : ContextReference(context), IEntityEvent, IReturnableEvent
{
    private readonly int _round = context.Changes.Round;

    // Its fire, while that waits for another save of the same context.
    private PendingEvent? _waiting;
    private bool _isOver;

    public object Entity => entity;

    public object Payload => payload;

    public long Order => order;

    public ChangeGroup? Changes => changes;

    /// <summary>Whether the entity has been reloaded since, or has had its edits taken back in another way.</summary>
    public bool WasReverted { get; set; }

    /// <summary>Whether it announces an update that has left the change tracker, so that a save can hold only a copy of it.</summary>
    public bool IsOfLostUpdate(IUpdateEntry entry) => entry.EntityState == EntityState.Modified && changes is { Stands: false };

    /// <summary>Whether it is still waiting for a save of this context, and so needs no new fire.</summary>
    public bool WaitsIn(HookedContext saver) =>
        saver == Context && _waiting is { IsUndone: false, Changes.AreDiscarded: false };

    /// <summary>For an event that had no changes: whether no save has succeeded since it was taken.</summary>
    public bool IsDueIn(HookedContext saver) => saver == Context && !IsGone && saver.Changes.Round == _round;

    public void GiveBack()
    {
        if (!_isOver)
        {
            ReturnedEvents.Add(entity, this);
        }
    }

    /// <summary>The event waits for this context's next save, unless another context saves the entity first.</summary>
    public void OnWaiting(PendingEvent waiting)
    {
        _waiting = waiting;
        GiveBack();
    }

    /// <summary>This context's save has come.</summary>
    public void OnWaitEnded()
    {
        if (_waiting is { IsUndone: false })
        {
            _waiting = null;
            ReturnedEvents.Remove(entity, this);
        }
    }

    /// <summary>This fire of it fails, and it never comes back: it is fired anew, replaced or out of date.</summary>
    public void End()
    {
        _isOver = true;
        _waiting?.Undo();
        ReturnedEvents.Remove(entity, this);
    }
}
