namespace Phased;

/// <summary>
/// After a rollback EF still takes the changes that it accepted for stored. Work that is done again on those entities sets
/// the same values, so it changes nothing, and its event would announce what is not in the database. That is refused.
/// </summary>
internal sealed class StaleChanges(ContextSession session)
{
    // Hashes, because nothing may keep the events of a transaction that has ended.
    private readonly Dictionary<Type, List<(int Hash, Change Change)>> _byEventType = [];

    /// <summary>Notes what the events of a rolled-back transaction announced. It may be on a timer's thread, so it reads no entity.</summary>
    public void Add(List<PendingEvent> events)
    {
        var firstOfGroup = new Dictionary<ChangeGroup, Change?>();
        foreach (var pending in events.Where(static e => e.Plan.Defers))
        {
            if ((pending.Changes as Announcement)?.ChangesIn(session) is not { } group)
            {
                continue;
            }

            if (!firstOfGroup.TryGetValue(group, out var change))
            {
                firstOfGroup[group] = change = Pick(group);
            }

            if (change is not null)
            {
                _byEventType.TryAdd(pending.Plan.EventType, []);
                _byEventType[pending.Plan.EventType].Add((pending.Occurrence.Payload.GetHashCode(), change));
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
        if (earlier.Find(fire => (isRetry || fire.Hash == hash) && IsStale(fire.Change)).Change is { } change)
        {
            throw new InvalidOperationException(
                $"Cannot fire {TypeNames.Of(payload.GetType())} again: the change of {change.Entry.EntityType.DisplayName()} that it announced was " +
                $"rolled back, but {session.Registration.Name} still takes that for stored, and would not write it again. Call " +
                "ChangeTracker.Clear() and load the entity anew before the work is done again.");
        }
    }

    public void Forget() => _byEventType.Clear();

    /// <summary>An update shows for itself whether it is stale, so it goes before an insert.</summary>
    private static Change? Pick(ChangeGroup group) =>
        group.Changes.Where(static change => change.WasAcceptedAndRolledBack).MaxBy(static change => change.IsUpdate);

    /// <summary>Work that inserted an entity may well insert another instead, so that counts only if nothing at all is pending.</summary>
    private bool IsStale(Change change) =>
        change.IsTakenForStored && session.Tracker.Find(change) == change.Entry && (change.IsUpdate || !session.Context.ChangeTracker.HasChanges());
}
