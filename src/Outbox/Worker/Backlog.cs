namespace Phased.Outbox;

/// <summary>What a worker knows of the free rows under one stored name.</summary>
internal sealed class Backlog(string name)
{
    private int _notes;
    private int _answered;
    private volatile bool _isBehind;

    public string Name => name;

    /// <summary>How often rows have been found or made due. A claim answers only the notes from before it began.</summary>
    public int Notes => Volatile.Read(ref _notes);

    public bool IsDue => Notes != _answered;

    /// <summary>Whether rows are waiting, so that a new one should queue behind them rather than be handed over.</summary>
    public bool IsBehind => _isBehind;

    public bool WasJustPolled { get; private set; }

    /// <summary>Where the last claim ended. Each poll forgets it, so a row that commits late is passed over only until then.</summary>
    public (long DueAt, long Seq)? From { get; private set; }

    public void NoteWritten()
    {
        _isBehind = true;
        Interlocked.Increment(ref _notes);
    }

    public void NotePolled()
    {
        (From, WasJustPolled) = (null, true);
        Interlocked.Increment(ref _notes);
    }

    public void OnClaimed(int notes, ClaimResult claim)
    {
        (From, WasJustPolled, _isBehind) = (claim.End, false, claim.MayHaveMore);
        _answered = claim.MayHaveMore ? _answered : notes;
    }
}
