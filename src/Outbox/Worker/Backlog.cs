namespace Phased.Outbox;

/// <summary>What a worker knows of the free rows under one stored name and format.</summary>
internal sealed class Backlog(RowRange range)
{
    /// <summary>How long after its time a row may become visible without being left for the next sweep.</summary>
    public static readonly TimeSpan CommitTime = TimeSpan.FromSeconds(1);

    private int _notes;
    private int _answered;
    private volatile bool _isBehind;

    /// <summary>The <see cref="Moment"/> before which the last poll found nothing due. Null while it is cheap to look anyway.</summary>
    private double? _emptyBefore;

    public RowRange Range => range with { Lookback = _emptyBefore is { } moment ? TimeSpan.FromMilliseconds(Moment.Now - moment) + CommitTime : null };

    /// <summary>How often rows have been found or made due. A claim answers only the notes from before it began.</summary>
    public int Notes => Volatile.Read(ref _notes);

    public bool IsDue => Notes != _answered;

    /// <summary>Whether rows are waiting, so that a new one should queue behind them rather than be handed over.</summary>
    public bool IsBehind => _isBehind;

    /// <summary>The <see cref="Moment"/> of the last claim. An observer's backlogs take turns, so that none starves.</summary>
    public double ClaimedAt { get; private set; } = Moment.AtOnce;

    public bool WasJustPolled { get; private set; }

    /// <summary>Where the last claim ended. Each poll forgets it, so a row that commits late is passed over only until then.</summary>
    public (long DueAt, long Seq)? From { get; private set; }

    public void NoteWritten()
    {
        _isBehind = true;
        Interlocked.Increment(ref _notes);
    }

    public void OnPolled(double? emptyBefore) => _emptyBefore = emptyBefore;

    /// <param name="overdue">For how many milliseconds the first row that the poll found has been due.</param>
    public void NoteDue(long overdue)
    {
        // No row is older than the calendar, whatever a damaged one says.
        _emptyBefore -= Math.Min(overdue, (long)(DateTime.MaxValue - DateTime.MinValue).TotalMilliseconds);
        (From, WasJustPolled) = (null, true);
        Interlocked.Increment(ref _notes);
    }

    public void OnClaimed(int notes, ClaimResult claim)
    {
        (From, WasJustPolled, _isBehind) = (claim.End, false, claim.MayHaveMore);
        ClaimedAt = Moment.Now;
        if (!claim.MayHaveMore)
        {
            _answered = notes;
        }
    }
}
