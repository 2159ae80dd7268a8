using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>One context in one transaction, for as long as no pool has taken it back.</summary>
internal sealed class EnrolledContext(ContextSession session) : NamedContext(session)
{
    /// <summary>The changes that are in the database, although the tracker still has them.</summary>
    public HashSet<InternalEntityEntry>? Written { get; set; }

    /// <summary>The events that wait again if those changes are rolled back.</summary>
    public List<Waiter>? Waiters { get; set; }

    public bool IsObserved { get; private set; }

    public bool HasUnwritten => Session.Tracker.ChangedCount > 0 && Session.Tracker.Changed.Any(entry => Written?.Contains(entry) != true);

    /// <summary>What the observers save must not write the unaccepted changes a second time.</summary>
    public void HandToObservers()
    {
        IsObserved = true;
        Session.Tracker.Accept(Written?.Where(HookedStateManager.IsChanged) ?? []);
    }

    public bool DiscardChanges()
    {
        Session.Tracker.Detect();
        HookedStateManager.Detach(Session.Tracker.Changed);
        return true;
    }

    public bool HasUnsaved()
    {
        // A bare save has just written everything.
        if (Session.Save is BareSave)
        {
            return false;
        }

        Session.Tracker.Detect();
        return HasUnwritten;
    }
}
