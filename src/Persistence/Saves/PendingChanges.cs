using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>
/// Numbers a context's unsaved changes in the order in which EF learns of them. An event notes the latest number, and
/// so can tell later whether any of the changes that it was fired with is still pending.
/// </summary>
internal sealed class PendingChanges(HookedStateManager tracker)
{
    private readonly Dictionary<InternalEntityEntry, long> _numbers = [];

    // A soft delete takes a deletion back and updates the row instead. With no fire or save in between, that is one change.
    private Dictionary<InternalEntityEntry, long>? _undeleted;

    // Fires that ran no change detection. An update that EF finds later, but before anything is discarded, may be theirs.
    private List<Waiter>? _undetected;
    private long _latestUpdate;
    private bool _isFollowing;

    public long Latest { get; private set; }

    public bool IsEmpty => _numbers.Count == 0;

    /// <summary>Whether a save has failed since the changes were last saved.</summary>
    public bool WereTried { get; set; }

    /// <summary>The number of the oldest change that is still pending.</summary>
    public long Oldest => IsEmpty ? long.MaxValue : _numbers.Min(change => _undeleted?.GetValueOrDefault(change.Key, change.Value) ?? change.Value);

    public void Follow()
    {
        if (!_isFollowing)
        {
            _isFollowing = true;
            foreach (var entry in tracker.Changed)
            {
                Note(entry, EntityState.Detached);
            }
        }
    }

    public void Note(InternalEntityEntry entry, EntityState oldState)
    {
        if (HookedStateManager.IsChanged(entry))
        {
            if (_isFollowing && _numbers.TryAdd(entry, Latest + 1))
            {
                Latest++;
                _latestUpdate = (oldState, entry.EntityState) is (EntityState.Unchanged, EntityState.Modified) ? Latest : _latestUpdate;
            }
        }
        else if (_numbers.Remove(entry, out var number))
        {
            ShareUpdates();
            _undeleted?.Remove(entry);
            if ((oldState, entry.EntityState, WereTried) is (EntityState.Deleted, EntityState.Unchanged, false))
            {
                (_undeleted ??= [])[entry] = number;
            }
        }
    }

    public void OnFired(Waiter waiter, bool skippedDetection)
    {
        _undeleted = null;
        if (skippedDetection && waiter.LastChange is not null && tracker.Count > tracker.ChangedCount)
        {
            (_undetected ??= []).Add(waiter);
        }
    }

    /// <summary>Counts the updates found so far among the changes of the fires that did not look for them.</summary>
    public void ShareUpdates()
    {
        _undetected?.ForEach(waiter => waiter.LastChange = Math.Max(waiter.LastChange!.Value, _latestUpdate));
        _undetected = null;
    }

    public void Clear()
    {
        _numbers.Clear();
        (_undeleted, _undetected) = (null, null);
    }
}
