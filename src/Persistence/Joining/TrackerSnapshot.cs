using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>What a context tracked when a unit of work began. What the work changed must not reach a later save if it fails.</summary>
internal sealed class TrackerSnapshot
{
    private readonly HookedContext _context;
    private readonly Dictionary<IUpdateEntry, EntityState>? _states;

    public TrackerSnapshot(HookedContext context)
    {
        _context = context;
        if (context.Tracker.Count > 0)
        {
            context.Tracker.Detect();
            _states = context.Tracker.Entries.ToDictionary(static entry => entry, static entry => entry.EntityState);
        }
    }

    /// <summary>Returns whether all is as it was. The caller's entities may not be, since the work may have saved them.</summary>
    public bool Restore()
    {
        var tracker = _context.Tracker;
        if (_states is null)
        {
            _context.Db.ChangeTracker.Clear();
            return true;
        }

        // Once taken, the events that entities have raised are fired only by a save that holds their changes.
        tracker.Detect();
        _context.EntityEvents?.Collect();
        _context.EntityEvents?.GiveBackUnfired();
        var changedByWork = tracker.Changed.Where(entry => _states.GetValueOrDefault(entry) == EntityState.Unchanged);
        foreach (var entry in changedByWork.Select(static entry => entry.ToEntityEntry()).ToList())
        {
            entry.CurrentValues.SetValues(entry.OriginalValues);
            entry.State = EntityState.Unchanged;
        }

        tracker.Detach(tracker.Entries.Where(e => !_states.ContainsKey(e)));
        _context.ChangesIfAny?.Tracked.ForgetDiscarded();
        return false;
    }
}
