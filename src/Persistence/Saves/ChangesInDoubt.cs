using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// The changes of a save that ended in doubt. They are still pending, but their events have ended. Another save would store them with
/// no events, or store them twice.
/// </summary>
internal sealed class ChangesInDoubt(HookedContext context)
{
    private HashSet<IUpdateEntry> _entries = [];

    public void NotePending() => _entries = [.. context.Tracker.Changed];

    public void ThrowIfStillPending()
    {
        if (context.Tracker.Changed.Any(_entries.Contains))
        {
            throw new InvalidOperationException(
                $"Cannot save {context.Name}: it is unknown whether its last save committed, and the events of that save have ended. " +
                "Call ChangeTracker.Clear() or take a new context, look at what is stored, and do the work again if it is missing.");
        }

        _entries.Clear();
    }
}
