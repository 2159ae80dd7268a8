namespace Phased;

/// <summary>
/// Turns a unit of work inside out for <see cref="ExplicitTransaction"/>: its body only waits for the caller to commit or roll back.
/// So both forms follow the same rules, on every kind of resource.
/// </summary>
internal sealed class ExplicitWork(WorkRunner runner, BegunTransactions begun, CurrentFlow current, Scopes scopes) : IAsyncDisposable
{
    private readonly TaskCompletionSource<(EventTransaction Transaction, IServiceProvider Scope)> _started =
        new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _decided = new();
    private readonly CancellationTokenSource _cancellation = new();
    private readonly WorkFrame _callersFrame = new(current.Value.Work, suspended: null);
    private Task _running = Task.CompletedTask;
    private FlowingScope? _callersScope;
    private bool _isEnding;

    /// <summary>Not async itself, so that what it sets is in the caller's flow.</summary>
    public Task<ExplicitTransaction> BeginAsync(IServiceProvider services, ITransactionResource resource, CancellationToken cancellationToken)
    {
        var cancelsBegin = cancellationToken.Register(_cancellation.Cancel);
        _running = RunAsync(services, resource);
        current.Value = current.Value with { Work = _callersFrame };

        // A transaction of System.Transactions begins without waiting for anything.
        if (_started.Task is { IsCompleted: true, Result.Transaction: AmbientTransaction ambient } && AmbientTransactions.Peek() is null)
        {
            _callersScope = new FlowingScope(ambient.Transaction);
        }

        return WaitForBeginAsync(cancelsBegin, cancellationToken);
    }

    /// <summary>Not async itself, so that the ambient transaction leaves the caller's flow.</summary>
    public Task CommitAsync(CancellationToken cancellationToken) => TryBeginEnding()
        ? FinishCommitAsync(cancellationToken)
        : Task.FromException(new InvalidOperationException("Cannot commit: this transaction has already ended. Begin a new one."));

    public ValueTask DisposeAsync() => TryBeginEnding() ? FinishRollbackAsync() : ValueTask.CompletedTask;

    private async Task RunAsync(IServiceProvider services, ITransactionResource resource)
    {
        var joined = runner.FindCurrent(services, resource);
        var undecided = joined is null ? null : UndecidedWork.AddTo(joined);
        Action? unlist = null;
        ValueTask Body(IServiceProvider scope, CancellationToken token)
        {
            if (_started.Task.IsCompleted)
            {
                throw new InvalidOperationException(
                    "The transaction was rolled back after a transient failure, and work that was begun with BeginAsync cannot be " +
                    "repeated. Use RunAsync, or call BeginAsync inside the execution strategy's ExecuteAsync.");
            }

            var transaction = joined ?? runner.FindCurrent(scope, resource)!;
            if (joined is null)
            {
                _callersFrame.Begin(scope, transaction);
            }
            else
            {
                _callersFrame.Join(scope, transaction);
            }

            if (scopes.IsLive(services))
            {
                unlist = begun.Add(services, new(transaction, _callersFrame, this), resource is ConnectionResource ? null : resource);
            }

            _started.SetResult((transaction, scope));
            return new ValueTask(_decided.Task);
        }

        try
        {
            var execution = Execution.Asynchronous(_cancellation.Token);
            await runner.RunAsync(services, resource, Propagation.Required, Body, execution).ConfigureAwait(false);
        }
        finally
        {
            _callersFrame.End();
            unlist?.Invoke();
            undecided?.OnDecided();
        }
    }

    private async Task<ExplicitTransaction> WaitForBeginAsync(CancellationTokenRegistration cancelsBegin, CancellationToken cancellationToken)
    {
        await Task.WhenAny(_started.Task, _running).ConfigureAwait(false);
        await cancelsBegin.DisposeAsync().ConfigureAwait(false);
        if (!_started.Task.IsCompleted)
        {
            await _running.ConfigureAwait(false);
        }

        if (_cancellation.IsCancellationRequested)
        {
            await DisposeAsync().ConfigureAwait(false);
            throw new OperationCanceledException(cancellationToken);
        }

        var (transaction, scope) = await _started.Task.ConfigureAwait(false);
        return new ExplicitTransaction(this, transaction, scope);
    }

    private bool TryBeginEnding()
    {
        if (Interlocked.Exchange(ref _isEnding, true))
        {
            return false;
        }

        _callersScope?.DisposeInItsFlow();
        return true;
    }

    private async Task FinishCommitAsync(CancellationToken cancellationToken)
    {
        var (transaction, _) = await _started.Task.ConfigureAwait(false);
        using (cancellationToken.Register(_cancellation.Cancel))
        {
            if (transaction.Outcome != TransactionOutcome.Pending)
            {
                _decided.SetException(new InvalidOperationException(
                    $"Cannot commit {transaction}: it has already ended as {transaction.Outcome}, by a timeout or through another object. " +
                    "Nothing more has been saved."));
            }
            else if (_cancellation.IsCancellationRequested)
            {
                _decided.SetCanceled(cancellationToken);
            }
            else
            {
                _decided.SetResult();
            }

            await _running.ConfigureAwait(false);
        }
    }

    private async ValueTask FinishRollbackAsync()
    {
        var abandoned = new InvalidOperationException("A transaction from BeginAsync ended without CommitAsync.");
        _decided.SetException(abandoned);
        try
        {
            await _running.ConfigureAwait(false);
        }
        catch (InvalidOperationException exception) when (exception == abandoned)
        {
            // That is how the unit of work was told to roll back.
        }
    }

    internal sealed class Factory(WorkRunner runner, BegunTransactions begun, CurrentFlow current, Scopes scopes)
    {
        public ExplicitWork Create() => new(runner, begun, current, scopes);
    }
}
