using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>
/// Says which of a context's changes a fire announces: those made since the fire before it, or if there are none, the
/// same as that fire.
/// </summary>
internal sealed class ChangeAttribution
{
    // Finding edits means comparing every tracked entity, so a long loop of edits and fires would take quadratic time.
    // Past either limit, the fires that follow share the updates that the next save finds.
    private const int MostComparedBetweenSaves = 1_000_000;
    private const int MostComparedAgain = 1_000;

    private readonly HookedContext _context;
    private readonly TrackedChanges _changes;

    // An event that only listeners wait for is kept apart, so that a listener changes nothing for the other events.
    private readonly FireHistory _forObservers = new();
    private readonly FireHistory _forListeners = new();
    private int _compared;

    public ChangeAttribution(HookedContext context, TrackedChanges changes)
    {
        _context = context;
        _changes = changes;
        changes.Changed += OnChanged;
    }

    /// <summary>The updates that are found after fires which could not look for them. Null if all fires have looked.</summary>
    public ChangeGroup? FoundLater { get; private set; }

    private IChangeTracking Tracker => _context.Tracker;

    /// <summary>A loop of inserts needs no comparing, since EF has told of each.</summary>
    private bool TracksOnlyInserts => Tracker.Count == Tracker.AddedCount;

    /// <summary>A save fires for any of its changes, in no order that could be followed.</summary>
    private bool IsFiredBySave => _context.Tracker.IsIntercepting || Tracker.IsWriting;

    /// <summary>Returns what has changed since the previous fire, or null if nothing has.</summary>
    public ChangeGroup? ClaimNew(PendingEvent pending)
    {
        _changes.Follow();
        if (IsFiredBySave)
        {
            return null;
        }

        var history = HistoryOf(pending);
        if (TracksOnlyInserts && history.HasUnclaimed)
        {
            history.CopyUnclaimedValues();
        }
        else if (!TryLook())
        {
            FoundLater ??= new ChangeGroup();
        }

        var claimed = history.Claim();
        if (pending.Plan.Defers && claimed is not null)
        {
            _forListeners.StartOver(claimed);
        }

        return claimed;
    }

    /// <summary>For a fire with no change of its own. Returns null if it announces no change at all.</summary>
    public ChangeGroup? ShareLatest(PendingEvent pending)
    {
        var history = HistoryOf(pending);
        if (IsFiredBySave && !history.IsLatestAllPending)
        {
            history.StartOverWithAll(AllPending());
        }

        return history.Latest is { Stands: true } latest ? latest : null;
    }

    /// <summary>
    /// Leaves out what EF or an interceptor made of the application's changes, unless that is all. Returns null if nothing
    /// is pending.
    /// </summary>
    public ChangeGroup? AllPending()
    {
        _changes.Follow();
        var all = _changes.PendingOrExpected.ToList();
        var own = all.FindAll(static change => !change.IsSideEffect);
        return all.Count == 0 ? null : new ChangeGroup(own.Count > 0 ? own : all);
    }

    /// <summary>
    /// What the observers of an event have changed is no news for the next fire, which goes on from that event's changes.
    /// </summary>
    public void PassOverObservers(ChangeGroup? observed)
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
        _forObservers.StartOver(latest);
        _forListeners.StartOver(latest);
    }

    /// <summary>A statement in a transaction is the latest news, so a fire that follows it is not about the changes before it.</summary>
    public void OnStatement()
    {
        _changes.Follow();
        if (Tracker.Count <= MostComparedAgain)
        {
            TryLook();
        }

        StartOver(ChangeGroup.Statement);
    }

    /// <summary>A statement of that transaction says nothing about later fires.</summary>
    public void OnTransactionEnded()
    {
        _forObservers.ForgetLatest();
        _forListeners.ForgetLatest();
    }

    /// <summary>A save has found all changes, or has written them.</summary>
    public void Reset()
    {
        StartOver(latest: null);
        FoundLater = null;
        _compared = 0;
    }

    private FireHistory HistoryOf(PendingEvent pending) => pending.Plan.Defers ? _forObservers : _forListeners;

    private void OnChanged(Change change)
    {
        _forObservers.Add(change);
        _forListeners.Add(change);
        if (change.Entry.EntityState is EntityState.Modified or EntityState.Unchanged)
        {
            FoundLater?.Add(change);
        }
    }

    /// <summary>Returns false if there may be edits that it has not found.</summary>
    private bool TryLook()
    {
        var isAffordable = _compared == 0 || (_compared < MostComparedBetweenSaves && Tracker.Count <= MostComparedAgain);
        if (!isAffordable || !_context.Db.ChangeTracker.AutoDetectChangesEnabled)
        {
            return false;
        }

        _compared += Tracker.Count;
        try
        {
            _changes.FindUndetected();
            _changes.FindEdits();
            if (Tracker.Entries.Any(UndetectedEdits.HasComplexCollections))
            {
                return false;
            }
        }
        catch (InvalidOperationException)
        {
            // Another task has changed a collection meanwhile. A fire beside work on its context is allowed, so it must not
            // fail.
            return false;
        }

        FoundLater = null;
        return true;
    }
}
