namespace Phased.Outbox;

/// <summary>One row on its way to its observer.</summary>
/// <param name="Holder">The leased row: this one, or the one that has the turn on its key.</param>
/// <param name="Row">The row.</param>
/// <param name="Delivery">Its event.</param>
internal readonly record struct RowEvent(LeasedRow Holder, StoredRow Row, ObserverDelivery Delivery)
{
    public bool IsFollower => Row.Id != Holder.Row.Id;
}

/// <summary>One call of an observer: with one event, or with a batch.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source holds no handle and no timer.")]
internal sealed class RunningCall(List<RowEvent> events, ObserverSlots.Slot slot)
{
    private readonly CancellationTokenSource _cancellation = new();
    private double _completingSince = Moment.Never;
    private volatile bool _isCommitting;

    public List<RowEvent> Events => events;

    public List<LeasedRow> Rows { get; } = events is [var only] ? [only.Holder] : [.. events.Where(e => !e.IsFollower).Select(e => e.Holder)];

    public ObserverDelivery First => events[0].Delivery;

    public ObserverQueue Queue => Rows[0].Queue;

    public ObserverSlots.Slot Slot => slot;

    public double BeganAt { get; } = Moment.Now;

    public CancellationToken Token => _cancellation.Token;

    /// <summary>Whether it has run for over a lease.</summary>
    public bool IsSlow { get; set; }

    /// <summary>Whether its first row says so, for other instances to see.</summary>
    public bool IsMarkedSlow { get; set; }

    /// <summary>Whether it was cancelled because its lease could not be renewed.</summary>
    public bool IsCutOff { get; private set; }

    /// <summary>Since when its transaction has been waiting to finish the rows. The observer has returned by then.</summary>
    public double CompletingSince => Volatile.Read(ref _completingSince);

    /// <summary>Whether its queue has gone on without it.</summary>
    public bool IsPassedOver { get; set; }

    /// <summary>Returns whether a renewal may have changed one of its rows since it began. No more will.</summary>
    public bool BeginCompletion()
    {
        Volatile.Write(ref _completingSince, Moment.Now);
        return Rows.ConvertAll(static row => row.BeginCompletion()).Contains(true);
    }

    /// <summary>From now on its rows may be gone, which is no reason to cancel the commit or the observers after it.</summary>
    public void OnCommitting()
    {
        _isCommitting = true;
        Volatile.Write(ref _completingSince, Moment.Never);
    }

    public void OnRolledBack()
    {
        _isCommitting = false;
        Volatile.Write(ref _completingSince, Moment.Never);
        Rows.ForEach(static row => row.EndCompletion());
    }

    public void OnLeaseLost()
    {
        if (!_isCommitting)
        {
            Cancel();
        }
    }

    /// <summary>Returns true if this call has cut it off.</summary>
    public bool TryCutOff()
    {
        if (_isCommitting || IsCutOff)
        {
            return false;
        }

        IsCutOff = true;
        Cancel();
        return true;
    }

    /// <summary>The observer's callbacks must not run on a worker's thread.</summary>
    public void Cancel() => _ = _cancellation.CancelAsync();
}
