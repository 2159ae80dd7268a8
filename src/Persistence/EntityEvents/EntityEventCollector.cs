using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>One pass over a context's entities, which takes the events that the coming save is to fire.</summary>
internal sealed class EntityEventCollector(HookedContext context, Queue<RaisedEvent> into)
{
    private static long _lastOrder;

    // Many events can share one large group of changes.
    private Dictionary<ChangeGroup, bool>? _isHeld;
    private ChangeGroup? _allPending;

    private ChildChanges Children => field ??= new ChildChanges(context);

    /// <summary>Takes what was given back to an entity, and then what it has raised since.</summary>
    public void Take(IUpdateEntry entry, object entity, IReadOnlyList<object> fresh)
    {
        var due = new List<(object Payload, long Order)>();
        foreach (var returned in ReturnedEvents.Of(entity))
        {
            if (IsDueAgain(returned, entry, fresh))
            {
                due.Add((returned.Payload, returned.Order));
            }
        }

        foreach (var payload in fresh)
        {
            due.Add((payload ?? throw IsNull(entity), Interlocked.Increment(ref _lastOrder)));
        }

        if (due.Count > 0)
        {
            var changes = ChangesOf(entry);
            due.ForEach(taken => into.Enqueue(new RaisedEvent(context, entity, changes, taken.Payload, taken.Order)));
        }
    }

    private static InvalidOperationException IsNull(object entity) =>
        new($"{TypeNames.Of(entity.GetType())}.TakeEvents returned a null event. " +
            "Observers are chosen by the payload's type, so it cannot be fired.");

    /// <summary>Decides what becomes of an event that did not commit: it is fired anew, kept for later, or dropped.</summary>
    private bool IsDueAgain(RaisedEvent returned, IUpdateEntry entry, IReadOnlyList<object> fresh)
    {
        if (returned.WaitsIn(context))
        {
            if (fresh.Contains(returned.Payload) && IsAsTried(entry))
            {
                returned.End();
            }

            return false;
        }

        if (!IsHeld(returned))
        {
            // After a rollback EF takes the entity for stored. Its change is still in it, and an Update may yet write that.
            var isUntouched = entry.EntityState == EntityState.Unchanged && !returned.WasReverted && fresh.Count == 0;
            var mayYetBeWritten = isUntouched && returned.Changes is not null;
            if (!mayYetBeWritten)
            {
                returned.End();
            }

            return false;
        }

        // Work that is done again raises its event again, perhaps with a new id or time.
        var isRaisedAgain = returned.IsOfLostUpdate(entry)
            ? fresh.Any(payload => payload?.GetType() == returned.Payload.GetType())
            : fresh.Contains(returned.Payload);
        returned.End();
        return !isRaisedAgain;
    }

    /// <summary>Whether the coming save writes a change that the event announces.</summary>
    private bool IsHeld(RaisedEvent returned)
    {
        if (returned.Changes is not { } group)
        {
            return returned.IsDueIn(context);
        }

        _isHeld ??= [];
        if (!_isHeld.TryGetValue(group, out var isHeld))
        {
            isHeld = group.Changes.Any(IsHeld);
            _isHeld[group] = isHeld;
        }

        return isHeld;
    }

    private bool IsHeld(Change change) =>
        context.FindEntry(change) is { } entry
        && context.ChangesIfAny?.Tracked.IsUnaccepted(entry) != true
        && change.IsWrittenBy(entry);

    /// <summary>Whether neither the entity nor its children have changed since a save failed.</summary>
    private bool IsAsTried(IUpdateEntry entry) =>
        context.Changes.Tracked.Of(entry)?.IsAsTried != false && Children.Of(entry).All(static change => change.IsAsTried);

    /// <summary>
    /// An entity that has no change of its own, or only a new version, speaks for its children. With none, it takes all.
    /// </summary>
    private ChangeGroup? ChangesOf(IUpdateEntry entry)
    {
        context.Changes.Tracked.Follow();
        var own = context.Changes.Tracked.Of(entry) is { State: ChangeState.Pending } pending ? pending : null;
        own?.OnEdited();
        var changes = own is { IsOnlyStamped: false } ? [] : Children.Of(entry).ToList();
        if (changes.Count == 0 && own is not null)
        {
            changes.Add(own);
        }

        if (changes.Count == 0)
        {
            return _allPending ??= Raise(context.Changes.Attribution.AllPending());
        }

        changes.ForEach(static change => change.OnAnnounced());
        return Raise(new ChangeGroup(changes));
    }

    private static ChangeGroup? Raise(ChangeGroup? group)
    {
        foreach (var change in group?.Changes ?? [])
        {
            change.OnRaisedFor();
        }

        return group;
    }
}
