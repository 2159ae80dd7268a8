namespace Phased;

/// <summary>Ties an event to the changes that it announces. It fails once all of them are discarded.</summary>
internal sealed class EventChanges : IEventChanges
{
    private readonly PendingEvent _event;
    private readonly List<ContextPart> _parts = [];

    private EventChanges(PendingEvent pending)
    {
        _event = pending;
        pending.Changes = this;
    }

    /// <summary>Whether it has no changes yet. If it waits for a save, it goes with whatever that holds.</summary>
    public bool IsUnbound => _parts.TrueForAll(static part => part.Own is null);

    public bool AreDiscarded => !IsUnbound && !_parts.Exists(static part => part.Stands);

    /// <summary>Whether it announces changes that a save has yet to write, as opposed to a statement or nothing.</summary>
    public bool HasTrackedChanges => _parts.Exists(static part => part.Own is { Changes.Count: > 0 });

    /// <summary>The attempt of an execution strategy in which it was fired.</summary>
    public Attempt? FiredIn { get; private init; }

    /// <summary>The transaction in which a failed save fired it. Its observers worked there, so it cannot outlive that.</summary>
    public EventTransaction? RaisedIn { get; set; }

    /// <summary>Whether it goes with all that the next save holds, as well as with what was pending at its fire.</summary>
    public bool AwaitsMore { get; set; }

    /// <summary>The contexts that have changes for it.</summary>
    public IEnumerable<HookedContext> Contexts =>
        _parts.Where(static part => part.Own is not null).Select(static part => part.Context);

    public static EventChanges Of(PendingEvent pending) => (EventChanges?)pending.Changes ?? new EventChanges(pending);

    /// <summary>Ties a fire to what has changed in its contexts since the fire before it.</summary>
    public static EventChanges OfFire(PendingEvent pending, List<HookedContext> contexts)
    {
        var changes = new EventChanges(pending) { FiredIn = Attempt.FindCurrent(contexts[0].Registry) };
        foreach (var context in contexts)
        {
            lock (context.Gate)
            {
                var fresh = context.Changes.Attribution.ClaimNew(pending);
                var own = context.Changes.Repeats.Replace(pending, fresh) ?? fresh;
                changes._parts.Add(new ContextPart(context, own, context.Changes.Attribution.FoundLater));
                if (pending.Plan.Defers)
                {
                    fresh?.OnAnnounced();
                }
            }
        }

        if (changes.IsUnbound)
        {
            changes.Rebind(context => context.Changes.Attribution.ShareLatest(pending));
        }

        return changes;
    }

    /// <summary>Ties an entity's event to the changes that the save took it with.</summary>
    public static void OfEntity(PendingEvent pending, HookedContext context, ChangeGroup? changes)
    {
        new EventChanges(pending)._parts.Add(new ContextPart(context, changes, foundLater: null));
        context.Changes.Attribution.StartOver(changes);
    }

    /// <summary>The changes that it announces in one context.</summary>
    public ChangeGroup? ChangesIn(HookedContext context) => _parts.Find(part => part.Context == context)?.Own;

    /// <summary>Ties it to other changes, all of one context.</summary>
    public void BindTo(HookedContext context, ChangeGroup? changes)
    {
        _parts.Clear();
        _parts.Add(new ContextPart(context, changes, foundLater: null));
    }

    public void OnObserved()
    {
        if (_event.Fault is not null)
        {
            // Nothing that is pending can be trusted, since the observer stopped half way.
            Rebind(static context => context.Changes.Attribution.AllPending());
            return;
        }

        if (_event.IsEntityEvent || !_event.Plan.Defers)
        {
            return;
        }

        foreach (var part in _parts.Where(static part => !part.IsGone))
        {
            lock (part.Context.Gate)
            {
                part.Context.Changes.Attribution.PassOverObservers(part.Own);
            }
        }
    }

    private void Rebind(Func<HookedContext, ChangeGroup?> find)
    {
        foreach (var part in _parts.Where(static part => !part.IsGone))
        {
            lock (part.Context.Gate)
            {
                part.Own = find(part.Context) ?? part.Own;
            }
        }
    }

    /// <summary>The changes that it announces in one context.</summary>
    private sealed class ContextPart(
        HookedContext context, ChangeGroup? own, ChangeGroup? foundLater) : ContextReference(context)
    {
        public ChangeGroup? Own { get; set; } = own;

        public bool Stands => Own is { Stands: true } || foundLater is { Stands: true };
    }
}
