using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>One context in one transaction, for as long as no pool has taken it back.</summary>
internal sealed class EnrolledContext(ContextSession session, int lease)
{
    public ContextSession Session => session;

    public bool IsCurrent => session.Lease == lease;

    /// <summary>The changes that are in the database, although the tracker still has them.</summary>
    public HashSet<InternalEntityEntry>? Written { get; set; }

    /// <summary>The events that wait again if those changes are rolled back.</summary>
    public List<Waiter>? Waiters { get; set; }

    public bool IsObserved { get; private set; }

    public bool HasUnwritten => session.Tracker.ChangedCount > 0 && session.Tracker.Changed.Any(entry => Written?.Contains(entry) != true);

    /// <summary>What the observers save must not write the unaccepted changes a second time.</summary>
    public void HandToObservers()
    {
        IsObserved = true;
        session.Tracker.Accept(Written?.Where(HookedStateManager.IsChanged) ?? []);
    }

    public bool DiscardChanges()
    {
        session.Tracker.Detect();
        HookedStateManager.Detach(session.Tracker.Changed);
        return true;
    }

    public bool HasUnsaved()
    {
        // A bare save has just written everything.
        if (session.Save is BareSave)
        {
            return false;
        }

        session.Tracker.Detect();
        return HasUnwritten;
    }
}
