namespace Phased.Outbox;

/// <summary>A row that this instance holds.</summary>
/// <param name="row">Its content.</param>
/// <param name="queue">Its observer's queue.</param>
/// <param name="leasedAt">A <see cref="Moment"/> before the statement that leased it was sent.</param>
internal sealed class LeasedRow(StoredRow row, ObserverQueue queue, double leasedAt)
{
    private readonly Lock _gate = new();
    private double _leasedAt = leasedAt;
    private RunningCall? _call;
    private TaskCompletionSource? _settled;
    private DeliveryResult? _result;
    private volatile bool _isLost;
    private bool _takesRoom = true;
    private bool _isBeingRenewed;
    private bool _wasRenewedInCall;
    private bool _isCompleting;

    public StoredRow Row { get; set; } = row;

    public ObserverQueue Queue => queue;

    public BoundObserver Observer => queue.Observer.Observer;

    public bool MayHaveCrashedProcess => Row.State is RowState.Suspect or RowState.OnTrial;

    /// <summary>Whether nothing speaks against it: it has not failed, alone or in a batch.</summary>
    public bool MayJoinBatch => !IsTriedSingly && Row is { State: < RowState.Suspect, Attempts: 0 };

    /// <summary>Whether it was in a batch that failed.</summary>
    public bool IsTriedSingly { get; set; }

    /// <summary>The event, if it was handed over or has been read, and no observer has had it.</summary>
    public object? Payload { get; set; }

    /// <summary>The rows that come next on its key. They are not leased: nobody else takes them while this row has the turn.</summary>
    public IReadOnlyList<StoredRow> Followers { get; set; } = [];

    /// <summary>Other rows of its key that have been delivered, and are deleted when the turn is passed on.</summary>
    public IReadOnlyList<StoredRow> Covered { get; set; } = [];

    /// <summary>What to store if it goes back untried after an attempt was counted beforehand.</summary>
    public DeliveryResult? Refund { get; set; }

    public double LeasedAt => Volatile.Read(ref _leasedAt);

    public bool IsLost => _isLost;

    /// <summary>Whether the last renewal found it locked by another transaction.</summary>
    public bool IsLocked { get; private set; }

    public DeliveryResult? Result => _result;

    /// <summary>The call that it is in.</summary>
    public RunningCall? Call => Volatile.Read(ref _call);

    public bool HasStarted => Call is not null || Result is not null;

    public bool IsAwaited => _settled is not null;

    /// <summary>Only the first result counts, since a shutdown may give back a row whose call is still running.</summary>
    public bool TrySetResult(DeliveryResult result) =>
        Interlocked.CompareExchange(ref _result, result is DeliveryResult.Untried ? Refund ?? result : result, null) is null;

    /// <summary>Returns true once: its queue then has room for another.</summary>
    public bool TryFreeRoom() => Interlocked.Exchange(ref _takesRoom, false);

    /// <summary>Finishes when the result is stored. It must be asked for before there is one.</summary>
    public Task WhenSettled() => (_settled ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    public void OnSettled() => _settled?.TrySetResult();

    public void OnCallBegan(RunningCall call)
    {
        lock (_gate)
        {
            (_call, _wasRenewedInCall) = (call, _isBeingRenewed);
        }
    }

    public void OnCallEnded()
    {
        lock (_gate)
        {
            (_call, _isCompleting) = (null, false);
        }
    }

    /// <summary>
    /// Keeps renewals off the row until its transaction has rolled back, or its call ends. Returns whether one may have changed it
    /// since the call began.
    /// </summary>
    public bool BeginCompletion()
    {
        lock (_gate)
        {
            _isCompleting = true;
            return _wasRenewedInCall;
        }
    }

    public void EndCompletion()
    {
        lock (_gate)
        {
            _isCompleting = false;
        }
    }

    public bool TryBeginRenewal()
    {
        lock (_gate)
        {
            var mayRenew = !_isCompleting && !_isLost;
            _isBeingRenewed |= mayRenew;
            _wasRenewedInCall |= mayRenew;
            return mayRenew;
        }
    }

    public void OnLeased(double at)
    {
        lock (_gate)
        {
            (_isBeingRenewed, IsLocked) = (false, false);
            Volatile.Write(ref _leasedAt, at);
        }
    }

    public void OnFoundLocked() => IsLocked = true;

    /// <summary>Another instance has taken it over, or it is gone.</summary>
    public void Lose()
    {
        lock (_gate)
        {
            _isLost = true;
            _call?.OnLeaseLost();
        }
    }
}
