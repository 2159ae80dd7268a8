using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>What a context tracked when a unit of work began. What the work changed must not reach a later save if it fails.</summary>
internal sealed class TrackerState
{
    private readonly ContextSession _session;
    private readonly Dictionary<InternalEntityEntry, EntityState>? _states;

    public TrackerState(ContextSession session)
    {
        _session = session;
        if (session.Tracker.Count > 0)
        {
            session.Tracker.Detect();
            _states = session.Tracker.Entries.ToDictionary(static entry => entry, static entry => entry.EntityState);
        }
    }

    /// <summary>Returns whether all is as it was. The caller's entities may not be, since the work may have saved them.</summary>
    public bool Restore()
    {
        var tracker = _session.Tracker;
        if (_states is null)
        {
            _session.Context.ChangeTracker.Clear();
            return true;
        }

        // Once taken, the events that entities have raised are fired only by a save that holds their changes.
        tracker.Detect();
        _session.EntityEvents?.Collect();
        _session.EntityEvents?.GiveBackUnfired();
        foreach (var entry in tracker.Changed.Where(e => _states.GetValueOrDefault(e) == EntityState.Unchanged).Select(e => e.ToEntityEntry()).ToList())
        {
            entry.CurrentValues.SetValues(entry.OriginalValues);
            entry.State = EntityState.Unchanged;
        }

        HookedStateManager.Detach(tracker.Entries.Where(e => !_states.ContainsKey(e)));
        _session.ChangesIfAny?.Tracked.ForgetDiscarded();
        return false;
    }
}
