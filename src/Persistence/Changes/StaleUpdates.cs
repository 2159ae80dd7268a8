namespace Phased;

/// <summary>
/// After a rollback EF still takes the updates that it accepted for stored. Work that is done again on those entities sets
/// the same values, so it changes nothing, and its event would announce what is not in the database. That is refused.
/// </summary>
internal sealed class StaleUpdates(ContextSession session)
{
    // Hashes, because nothing may keep the events of a transaction that has ended.
    private readonly Dictionary<Type, List<(int Hash, Change Update)>> _byEventType = [];

    /// <summary>Notes the updates that the events of a rolled-back transaction announced. It may be on a timer's thread, so it reads no entity.</summary>
    public void Add(List<PendingEvent> events)
    {
        var updates = new Dictionary<ChangeGroup, Change?>();
        foreach (var pending in events.Where(static e => e.Plan.Defers))
        {
            if ((pending.Changes as Announcement)?.ChangesIn(session) is not { } group)
            {
                continue;
            }

            if (!updates.TryGetValue(group, out var update))
            {
                updates[group] = update = group.Changes.FirstOrDefault(static change => change.IsRolledBackUpdate);
            }

            if (update is not null)
            {
                _byEventType.TryAdd(pending.Plan.EventType, []);
                _byEventType[pending.Plan.EventType].Add((pending.Occurrence.Payload.GetHashCode(), update));
            }
        }
    }

    /// <summary>Throws for an event that is equal to one of those, or in a strategy's retry, of the same type.</summary>
    public void RefuseRepeat(object payload)
    {
        if (_byEventType.Count == 0 || !_byEventType.TryGetValue(payload.GetType(), out var earlier))
        {
            return;
        }

        var isRetry = Attempts.Current is { After: not null };
        var hash = payload.GetHashCode();
        if (earlier.Find(fire => (isRetry || fire.Hash == hash) && IsStale(fire.Update)).Update is { } update)
        {
            throw new InvalidOperationException(
                $"Cannot fire {TypeNames.Of(payload.GetType())} again: the update of {update.Entry.EntityType.DisplayName()} that it announced was rolled back, " +
                $"but {session.Registration.Name} still takes that for stored, and would not write it again. Call ChangeTracker.Clear() and load the " +
                "entity anew before the work is done again.");
        }
    }

    public void Forget() => _byEventType.Clear();

    private bool IsStale(Change change) => change.IsTakenForStored && session.Tracker.Find(change) == change.Entry;
}
