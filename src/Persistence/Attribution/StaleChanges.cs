using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>
/// After a rollback EF still takes the changes that it accepted for stored. Work that is done again on those entities sets
/// the same values, so it changes nothing, and its event would announce what is not in the database. That is refused.
/// </summary>
internal sealed class StaleChanges(HookedContext context)
{
    // Hashes, because nothing may keep the events of a transaction that has ended.
    private readonly Dictionary<Type, List<(int Hash, Change Change)>> _byEventType = [];

    // For a repeat in a transaction, which may yet write something.
    private string? _refusalAtCommit;

    /// <summary>
    /// Notes what the events of a rolled-back transaction announced. It may be on a timer's thread, so it reads no entity.
    /// </summary>
    public void Add(IEnumerable<PendingEvent> events)
    {
        var ofGroup = new Dictionary<ChangeGroup, Change?>();
        foreach (var pending in events.Where(static e => e.Plan.Defers))
        {
            if ((pending.Changes as EventChanges)?.ChangesIn(context) is not { } group)
            {
                continue;
            }

            if (!ofGroup.TryGetValue(group, out var change))
            {
                change = group.Changes.FirstOrDefault(static change => change.WasAcceptedAndRolledBack && !change.IsForgotten);
                ofGroup[group] = change;
            }

            if (change is not null)
            {
                _byEventType.TryAdd(pending.Plan.EventType, []);
                _byEventType[pending.Plan.EventType].Add((pending.Occurrence.Payload.GetHashCode(), change));
            }
        }
    }

    /// <summary>Refuses a repeated fire, unless something else has changed or its transaction goes on to write.</summary>
    public void CheckFire(object payload)
    {
        if (FindRepeated(payload).FirstOrDefault() is not { } change || context.MayHaveChanges())
        {
            return;
        }

        if (context.FindTransaction() is null)
        {
            throw Refusal(payload, change);
        }

        _refusalAtCommit ??=
            $"The transaction was rolled back: {TypeNames.Of(payload.GetType())} would announce a success, although " +
            $"{Reason(change)}";
    }

    /// <summary>Refuses a repeated event that a save has taken from an entity, if that save has nothing to write for it.</summary>
    public void CheckRaised(object payload, object entity, ChangeGroup? announced)
    {
        bool LeavesNothingToWrite(Change stale) =>
            announced is null || (stale.Entity == entity && stale.Entry.EntityState == EntityState.Unchanged);
        if (FindRepeated(payload).FirstOrDefault(LeavesNothingToWrite) is { } change)
        {
            throw Refusal(payload, change);
        }
    }

    public void CheckCommit()
    {
        if (_refusalAtCommit is { } refusal)
        {
            throw new InvalidOperationException(refusal);
        }
    }

    /// <summary>The context writes something, which a repeated event may well be about.</summary>
    public void OnWriting() => _refusalAtCommit = null;

    public void OnTransactionEnded() => _refusalAtCommit = null;

    public void Forget() => _byEventType.Clear();

    /// <summary>The stale changes that an equal event has announced, or in a strategy's retry one of the same type.</summary>
    private IEnumerable<Change> FindRepeated(object payload)
    {
        if (_byEventType.Count == 0 || !_byEventType.TryGetValue(payload.GetType(), out var earlier))
        {
            return [];
        }

        var isRetry = Attempt.FindCurrent(context.Registry) is { After: not null };
        var hash = payload.GetHashCode();
        return earlier.Where(fire => isRetry || fire.Hash == hash).Select(static fire => fire.Change).Where(IsStale);
    }

    private InvalidOperationException Refusal(object payload, Change change) =>
        new($"Cannot fire {TypeNames.Of(payload.GetType())} again: {Reason(change)}");

    private string Reason(Change change) =>
        $"the change of {change.Entry.EntityType.DisplayName()} that it announced before was rolled back, but " +
        $"{context.Name} still takes that for stored, and does not write it again. Call ChangeTracker.Clear() and load " +
        "the entity anew before the work is done again.";

    private bool IsStale(Change change) =>
        change is { IsForgotten: false, IsTakenForStored: true } && context.FindEntry(change) == change.Entry;
}
