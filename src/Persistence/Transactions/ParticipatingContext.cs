using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>One context in one transaction, for as long as no pool has taken it back.</summary>
internal sealed class ParticipatingContext(HookedContext context) : ContextReference(context)
{
    /// <summary>The events that wait again if changes that were saved without being accepted are rolled back.</summary>
    public List<PendingEvent>? Unaccepted { get; set; }

    /// <summary>Whether the transaction is that of a save of this context, which writes everything and then commits.</summary>
    public bool IsCommittedBySave { get; set; }

    public bool IsObserved { get; private set; }

    public bool HasUnwritten => Context.Tracker.ChangedCount > 0 && Context.Unwritten.Any();

    /// <summary>From here on, what changes in the context is the work of <c>BeforeCompletion</c> observers.</summary>
    public void HandToObservers()
    {
        if (Context.ChangesIfAny?.Tracked.Unaccepted.FirstOrDefault(static change => HasUnseenKey(change.Entry)) is { } insert)
        {
            throw new InvalidOperationException(
                $"The transaction was rolled back: {Context.Name} was saved with acceptAllChangesOnSuccess: false, so " +
                "BeforeCompletion observers would not see the key that the database gave " +
                $"{insert.Entry.EntityType.DisplayName()}. Let the save accept its changes, or give the entity its key " +
                "before the save.");
        }

        IsObserved = true;
    }

    public bool DiscardChanges()
    {
        Context.Tracker.Detect();
        Context.Tracker.Detach(Context.Unwritten);
        return true;
    }

    public bool HasUnsaved()
    {
        if (IsCommittedBySave)
        {
            return false;
        }

        Context.Tracker.Detect();
        Context.ChangesIfAny?.Tracked.FindEdits();
        return HasUnwritten;
    }

    private static bool HasUnseenKey(IUpdateEntry entry) =>
        entry.EntityState == EntityState.Added
        && entry.EntityType.FindPrimaryKey()?.Properties.Any(entry.HasStoreGeneratedValue) == true;
}
