namespace Phased;

/// <summary>Divides a context's changes among a series of fires: each gets what has changed since the one before it.</summary>
internal sealed class FireHistory
{
    private ChangeGroup? _unclaimed;

    /// <summary>The changes of the latest fire, which a fire that has none of its own shares.</summary>
    public ChangeGroup? Latest { get; private set; }

    /// <summary>Whether those are all that is pending, so that a further fire for the whole save can share them.</summary>
    public bool IsLatestAllPending { get; private set; }

    public bool HasUnclaimed => _unclaimed is { Stands: true };

    public void Add(Change change)
    {
        (_unclaimed ??= new ChangeGroup()).Add(change);
        IsLatestAllPending = false;
    }

    /// <summary>Later edits can then be told from what the next fire finds here.</summary>
    public void CopyUnclaimedValues()
    {
        foreach (var change in _unclaimed?.Changes ?? [])
        {
            change.CopyValues();
        }
    }

    /// <summary>Returns null if nothing has changed since the latest fire, or all of it has been discarded again.</summary>
    public ChangeGroup? Claim()
    {
        var claimed = HasUnclaimed ? _unclaimed : null;
        StartOver(claimed ?? Latest);
        return claimed;
    }

    public void ForgetLatest()
    {
        Latest = null;
        IsLatestAllPending = false;
    }

    /// <summary>What has changed so far is no news for the next fire.</summary>
    public void StartOver(ChangeGroup? latest)
    {
        _unclaimed = null;
        Latest = latest;
        IsLatestAllPending = false;
    }

    public void StartOverWithAll(ChangeGroup? allPending)
    {
        StartOver(allPending);
        IsLatestAllPending = true;
    }
}
