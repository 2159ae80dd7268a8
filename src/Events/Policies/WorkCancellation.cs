namespace Phased.Extensibility;

/// <summary>
/// The token of the unit of work around a call that may time out. It follows the call's token, except while the observer runs: one
/// that ignores its token and then succeeds has succeeded, so its work must still commit.
/// </summary>
[Experimental(Seams.DiagnosticId)]
[SuppressMessage("Design", "CA1001", Justification = "The token source holds no handle and no timer.")]
public sealed class WorkCancellation : IDisposable
{
    private readonly CancellationTokenSource _source = new();
    private readonly CancellationTokenRegistration _link;
    private readonly CancellationToken _call;
    private volatile bool _isShielded;

    /// <summary>Begins to follow a call's token.</summary>
    public WorkCancellation(CancellationToken call)
    {
        _call = call;
        _link = call.UnsafeRegister(static self => ((WorkCancellation)self!).Follow(), this);
    }

    /// <summary>For the begin, the save and the commit.</summary>
    public CancellationToken Token => _source.Token;

    /// <summary>Runs the observer.</summary>
    public async ValueTask AroundAsync(Func<ValueTask> observe)
    {
        _isShielded = true;
        try
        {
            await observe().ConfigureAwait(false);
        }
        finally
        {
            // The callbacks of a token may run a while after it was cancelled.
            _isShielded = _call.IsCancellationRequested;
        }
    }

    /// <inheritdoc/>
    public void Dispose() => _link.Unregister();

    private void Follow()
    {
        if (!_isShielded)
        {
            _source.Cancel();
        }
    }
}
