using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Passes on what happens in a context's change tracker to the layers that follow it.</summary>
internal sealed class TrackerListener(HookedContext context, IChangeTracking tracker)
{
    /// <summary>An entity has changed its state, or has begun to be tracked other than by a query.</summary>
    public void OnStateChanged(IUpdateEntry entry, EntityState oldState)
    {
        if (IsChanged(entry))
        {
            context.Flow.OnUsed();
        }

        if (context.ChangesIfAny?.Tracked is { } changes)
        {
            lock (context.Gate)
            {
                Follow(changes, entry, oldState);
            }
        }

        var isReverted = oldState is EntityState.Modified or EntityState.Deleted && entry.EntityState == EntityState.Unchanged;
        var isBySave = tracker.IsWriting || tracker.IsAcceptingAll || tracker.IsIntercepting;
        if (isReverted && !isBySave && tracker.EntityOf(entry) is IRaisesEvents entity)
        {
            context.EntityEvents?.OnReverted(entry, entity, oldState);
        }
    }

    /// <summary>
    /// In a transaction this is how a bulk library says that it has written the changes. Outside one, no commit is seen.
    /// </summary>
    public void OnAllAccepted()
    {
        if (context.IsInTransaction)
        {
            context.Saves.OnWritten();
        }
    }

    /// <summary>The change tracker is about to forget its entities.</summary>
    public void OnClearing()
    {
        lock (context.Gate)
        {
            context.WaitingIfAny?.OnClearing();
            context.ChangesIfAny?.OnCleared();
        }

        context.FindState<EntityEvents>()?.OnClearing();
    }

    private static bool IsChanged(IUpdateEntry entry) =>
        entry.EntityState is EntityState.Added or EntityState.Modified or EntityState.Deleted;

    private void Follow(TrackedChanges changes, IUpdateEntry entry, EntityState oldState)
    {
        if (IsChanged(entry))
        {
            changes.OnChanged(entry, oldState);
        }
        else if (tracker.IsWriting || (tracker.IsAcceptingAll && context.IsInTransaction))
        {
            changes.OnAccepted(entry);
        }
        else
        {
            changes.OnDiscarded(entry, oldState);
        }
    }
}
