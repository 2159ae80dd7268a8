using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>
/// Says which of a context's changes a fire announces: those made since the fire before it, or if there are none, the
/// same as that fire.
/// </summary>
internal sealed class ChangeClaims
{
    // Finding edits means comparing every tracked entity, so a long loop of edits and fires would take quadratic time.
    // Once this many have been compared, the fires that follow share the updates that the next save finds.
    private const int MostComparedBetweenSaves = 100_000;

    private readonly ContextSession _session;
    private readonly TrackedChanges _changes;

    // An event that only listeners wait for is kept apart, so that a listener changes nothing for the other events.
    private readonly FireHistory _observed = new();
    private readonly FireHistory _heard = new();
    private int _compared;

    public ChangeClaims(ContextSession session, TrackedChanges changes)
    {
        _session = session;
        _changes = changes;
        changes.Changed += OnChanged;
    }

    /// <summary>The updates that are found after fires which could not look for them. Null if all fires have looked.</summary>
    public ChangeGroup? Unseen { get; private set; }

    private HookedStateManager Tracker => _session.Tracker;

    /// <summary>A loop of inserts needs no comparing, since EF has told of each.</summary>
    private bool TracksOnlyInserts => Tracker.Count == Tracker.GetCountForState(added: true);

    /// <summary>Returns what has changed since the previous fire, or null if nothing has.</summary>
    public ChangeGroup? ClaimNew(PendingEvent pending)
    {
        _changes.Follow();
        if (_session.IsIntercepting || Tracker.SavingChanges)
        {
            // The save fires for any of its changes, in no order that could be followed.
            return null;
        }

        var history = HistoryOf(pending);
        var needsNoLook = TracksOnlyInserts && history.HasUnclaimed;
        if (!needsNoLook && !TryLook())
        {
            Unseen ??= new ChangeGroup();
        }

        var claimed = history.Claim();
        foreach (var change in needsNoLook ? claimed!.Changes : [])
        {
            change.CopyValues();
        }

        if (pending.Plan.Defers && claimed is not null)
        {
            _heard.StartOver(claimed);
        }

        return claimed;
    }

    /// <summary>For a fire with no change of its own. Returns null if nothing is pending.</summary>
    public ChangeGroup? ShareLatest(PendingEvent pending)
    {
        var history = HistoryOf(pending);
        if (history.Latest is { Stands: true } latest)
        {
            return latest;
        }

        var all = AllPending();
        history.StartOver(all);
        return all;
    }

    /// <summary>Returns null if nothing is pending.</summary>
    public ChangeGroup? AllPending()
    {
        _changes.Follow();
        return _changes.Pending.Any() ? new ChangeGroup(_changes.Pending) : null;
    }

    /// <summary>Passes over what the observers of an event have changed, so that the next fire goes on from that event's changes.</summary>
    public void SkipObservers(ChangeGroup? observed)
    {
        if (!TracksOnlyInserts)
        {
            TryLook();
        }

        StartOver(observed);
    }

    /// <summary>What has changed so far is no news for the next fire.</summary>
    public void StartOver(ChangeGroup? latest)
    {
        _observed.StartOver(latest);
        _heard.StartOver(latest);
    }

    public void OnStatement()
    {
        _observed.OnStatement();
        _heard.OnStatement();
    }

    /// <summary>A statement of that transaction says nothing about later fires.</summary>
    public void OnTransactionEnded()
    {
        _observed.ForgetLatest();
        _heard.ForgetLatest();
    }

    /// <summary>A save has found all changes.</summary>
    public void OnSaving()
    {
        StartOver(latest: null);
        Unseen = null;
        _compared = 0;
    }

    private FireHistory HistoryOf(PendingEvent pending) => pending.Plan.Defers ? _observed : _heard;

    private void OnChanged(Change change)
    {
        _observed.Add(change);
        _heard.Add(change);
        if (change.Entry.EntityState == EntityState.Modified)
        {
            Unseen?.Add(change);
        }
    }

    private bool TryLook()
    {
        if (_compared >= MostComparedBetweenSaves || !Tracker.CanDetect)
        {
            return false;
        }

        _compared += Tracker.Count;
        Tracker.Detect();
        _changes.FindEdits();
        Unseen = null;
        return true;
    }
}
