namespace Phased;

/// <summary>Divides a context's changes among a series of fires: each gets what has changed since the one before it.</summary>
internal sealed class FireHistory
{
    private ChangeGroup? _unclaimed;

    /// <summary>The changes of the latest fire, which a fire that has none of its own shares.</summary>
    public ChangeGroup? Latest { get; private set; }

    public bool HasUnclaimed => _unclaimed is { Stands: true };

    public void Add(Change change) => (_unclaimed ??= new ChangeGroup()).Add(change);

    /// <summary>Returns null if nothing has changed since the latest fire, or all of it has been discarded again.</summary>
    public ChangeGroup? Claim()
    {
        var claimed = HasUnclaimed ? _unclaimed : null;
        StartOver(claimed ?? Latest);
        return claimed;
    }

    /// <summary>A statement is the latest news, unless the change tracker has some too.</summary>
    public void OnStatement() => Latest = ChangeGroup.Statement;

    public void ForgetLatest() => Latest = null;

    /// <summary>What has changed so far is no news for the next fire.</summary>
    public void StartOver(ChangeGroup? latest)
    {
        _unclaimed = null;
        Latest = latest;
    }
}
