namespace Phased;

/// <summary>Ties an event to the changes that it announces. It fails once all of them are discarded.</summary>
internal sealed class Announcement : IEventChanges
{
    private readonly PendingEvent _event;
    private readonly List<Share> _shares = [];

    private Announcement(PendingEvent pending)
    {
        _event = pending;
        pending.Changes = this;
    }

    /// <summary>Whether it has no changes yet. If it waits for a save, it goes with whatever that holds.</summary>
    public bool IsUnbound => _shares.TrueForAll(static share => share.Own is null);

    public bool AreDiscarded => !IsUnbound && !_shares.Exists(static share => share.Stands);

    /// <summary>Whether it announces changes that a save has yet to write, as opposed to a statement or nothing.</summary>
    public bool HasTrackedChanges => _shares.Exists(static share => share.Own is { Changes.Count: > 0 });

    /// <summary>The attempt of an execution strategy in which it was fired.</summary>
    public Attempt? Attempt { get; private init; }

    /// <summary>The transaction in which a failed save fired it. Its observers worked there, so it cannot outlive that.</summary>
    public EventTransaction? RaisedIn { get; set; }

    /// <summary>Whether it goes with all that the next save holds, as well as with what was pending at its fire.</summary>
    public bool AwaitsMore { get; set; }

    /// <summary>The contexts that have changes for it.</summary>
    public IEnumerable<ContextSession> Sessions => _shares.Where(static share => share.Own is not null).Select(static share => share.Session);

    public static Announcement Of(PendingEvent pending) => (Announcement?)pending.Changes ?? new Announcement(pending);

    /// <summary>Ties a fire to what has changed in its contexts since the fire before it.</summary>
    public static Announcement OfFire(PendingEvent pending, List<ContextSession> sessions)
    {
        var announcement = new Announcement(pending) { Attempt = Attempts.Current };
        foreach (var session in sessions)
        {
            lock (session.Gate)
            {
                var fresh = session.Changes.Claims.ClaimNew(pending);
                var own = session.Changes.Repeats.Replace(pending, fresh) ?? fresh;
                announcement._shares.Add(new Share(session, own, session.Changes.Claims.FoundLater));
                if (pending.Plan.Defers)
                {
                    fresh?.OnAnnounced();
                }
            }
        }

        if (announcement.IsUnbound)
        {
            announcement.Rebind(session => session.Changes.Claims.ShareLatest(pending));
        }

        return announcement;
    }

    /// <summary>Ties an entity's event to the changes that the save took it with.</summary>
    public static void OfEntity(PendingEvent pending, ContextSession session, ChangeGroup? changes)
    {
        new Announcement(pending)._shares.Add(new Share(session, changes, foundLater: null));
        session.Changes.Claims.StartOver(changes);
    }

    /// <summary>The changes that it announces in one context.</summary>
    public ChangeGroup? ChangesIn(ContextSession session) => _shares.Find(share => share.Session == session)?.Own;

    /// <summary>Ties it to other changes, all of one context.</summary>
    public void BindTo(ContextSession session, ChangeGroup? changes)
    {
        _shares.Clear();
        _shares.Add(new Share(session, changes, foundLater: null));
    }

    public void OnObserved()
    {
        if (_event.Fault is not null)
        {
            // Nothing that is pending can be trusted, since the observer stopped half way.
            Rebind(static session => session.Changes.Claims.AllPending());
            return;
        }

        if (_event.IsEntityEvent || !_event.Plan.Defers)
        {
            return;
        }

        foreach (var share in _shares.Where(static share => !share.IsGone))
        {
            lock (share.Session.Gate)
            {
                share.Session.Changes.Claims.PassOverObservers(share.Own);
            }
        }
    }

    private void Rebind(Func<ContextSession, ChangeGroup?> find)
    {
        foreach (var share in _shares.Where(static share => !share.IsGone))
        {
            lock (share.Session.Gate)
            {
                share.Own = find(share.Session) ?? share.Own;
            }
        }
    }

    /// <summary>The part of one context.</summary>
    private sealed class Share(ContextSession session, ChangeGroup? own, ChangeGroup? foundLater) : NamedContext(session)
    {
        public ChangeGroup? Own { get; set; } = own;

        public bool Stands => Own is { Stands: true } || foundLater is { Stands: true };
    }
}
