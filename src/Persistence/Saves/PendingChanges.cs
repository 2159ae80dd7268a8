using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>
/// Numbers a context's unsaved changes in the order in which EF learns of them. An event notes the latest number, and
/// so can tell later whether any of the changes that it was fired with is still pending.
/// </summary>
internal sealed class PendingChanges(HookedStateManager tracker)
{
    private readonly Dictionary<InternalEntityEntry, long> _numbers = [];
    private bool _isFollowing;

    public long Latest { get; private set; }

    public bool IsEmpty => _numbers.Count == 0;

    /// <summary>The number of the oldest change that is still pending.</summary>
    public long Oldest => IsEmpty ? long.MaxValue : _numbers.Values.Min();

    public void Follow()
    {
        if (!_isFollowing)
        {
            _isFollowing = true;
            foreach (var entry in tracker.Changed)
            {
                Note(entry);
            }
        }
    }

    public void Note(InternalEntityEntry entry)
    {
        if (!HookedStateManager.IsChanged(entry))
        {
            _numbers.Remove(entry);
        }
        else if (_isFollowing && _numbers.TryAdd(entry, Latest + 1))
        {
            Latest++;
        }
    }

    public void Clear() => _numbers.Clear();
}
