namespace Phased.Outbox;

/// <summary>A row that this instance holds.</summary>
/// <param name="row">Its content.</param>
/// <param name="queue">Its observer's queue.</param>
/// <param name="leasedAt">A <see cref="Moment"/> before the statement that leased it was sent.</param>
internal sealed class LeasedRow(StoredRow row, ObserverQueue queue, double leasedAt)
{
    private readonly Lock _gate = new();
    private double _leasedAt = leasedAt;
    private CancellationTokenSource? _call;
    private TaskCompletionSource? _settled;
    private DeliveryResult? _result;
    private volatile bool _isLost;

    public StoredRow Row { get; set; } = row;

    public ObserverQueue Queue => queue;

    public BoundObserver Observer => queue.Observer.Observer;

    public bool MayHaveCrashedProcess => Row.State is RowState.Suspect or RowState.OnTrial;

    /// <summary>The event, if it was handed over.</summary>
    public object? Payload { get; init; }

    public double LeasedAt
    {
        get => Volatile.Read(ref _leasedAt);
        set => Volatile.Write(ref _leasedAt, value);
    }

    public bool IsLost => _isLost;

    public DeliveryResult? Result => _result;

    public bool IsAwaited => _settled is not null;

    /// <summary>Only the first result counts, since a shutdown may give back a row whose call is still running.</summary>
    public bool TrySetResult(DeliveryResult result) => Interlocked.CompareExchange(ref _result, result, null) is null;

    /// <summary>Finishes when the result is stored. It must be asked for before there is one.</summary>
    public Task WhenSettled() => (_settled ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    public void OnSettled() => _settled?.TrySetResult();

    /// <summary>Sets the source of the running call's token, or clears it.</summary>
    public void Watch(CancellationTokenSource? call)
    {
        lock (_gate)
        {
            _call = call;
        }
    }

    /// <summary>Another instance has taken it over, or it is gone.</summary>
    public void Lose()
    {
        lock (_gate)
        {
            _isLost = true;

            // The observer's callbacks must not run on the worker's thread.
            _ = _call?.CancelAsync();
        }
    }
}
