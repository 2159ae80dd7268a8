namespace Phased;

/// <summary>All that Phased knows of one context's unsaved changes, and of the events that announce them.</summary>
internal sealed class ContextChanges
{
    // What the transaction in progress has written since the change tracker was last cleared.
    private readonly List<Change> _written = [];

    public ContextChanges(HookedContext context)
    {
        Tracked = new TrackedChanges(context);
        Attribution = new ChangeAttribution(context, Tracked);
        Repeats = new RepeatedFires(context);
        Stale = new StaleChanges(context);
    }

    public TrackedChanges Tracked { get; }

    public ChangeAttribution Attribution { get; }

    public RepeatedFires Repeats { get; }

    public StaleChanges Stale { get; }

    /// <summary>Goes up with each save that succeeds, and each time that the change tracker is cleared.</summary>
    public int Round { get; private set; }

    /// <summary>Brings all up to date before a write, so that each event can tell whether its changes are in it.</summary>
    public void OnSaving()
    {
        Tracked.Settle();
        Attribution.Reset();
    }

    /// <summary>The changes are still pending, and work that is done again may fire their events again.</summary>
    public void OnSaveFailed()
    {
        Tracked.OnSaveFailed();
        Repeats.OnSaveFailed();
    }

    /// <summary>Returns the changes that are now written, which a rollback would take back.</summary>
    public List<Change> OnSaved()
    {
        var written = Tracked.TakeWritten();
        Attribution.Reset();
        Repeats.OnSaved();
        if (written.Count > 0)
        {
            Stale.Forget();
        }

        Round++;
        return written;
    }

    /// <summary>A transaction holds these changes until it ends.</summary>
    public void OnHeld(List<Change> written) => _written.AddRange(written);

    public void OnCleared()
    {
        Tracked.OnCleared();
        _written.FindAll(static change => change.State == ChangeState.Written).ForEach(static change => change.Forget());
        _written.Clear();
        Stale.Forget();
        Round++;
    }

    /// <summary>Lets go of what only concerned a transaction of the context.</summary>
    public void OnTransactionEnded()
    {
        Tracked.ForgetDiscarded();
        Attribution.OnTransactionEnded();
        Repeats.Forget();
        Stale.OnTransactionEnded();
        _written.Clear();
    }
}
