using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>
/// The transaction that a context on EF's in-memory provider hands out. Its <see cref="UndoLog"/> follows the events' outcome.
/// </summary>
internal sealed class EfInMemoryTransaction(LocalTransaction events) : IDbContextTransaction, IWatchedTransaction, ITransactionHandle
{
    public Guid TransactionId { get; } = Guid.NewGuid();

    public EventTransaction Events => events;

    public bool SupportsSavepoints => true;

    public bool HasCommitted { get; private set; }

    public bool IsReleased { get; private set; }

    private LocalTransaction Open => events.Outcome == TransactionOutcome.Pending
        ? events
        : throw new InvalidOperationException($"Cannot use {events}: it has already ended as {events.Outcome}.");

    public void Commit() => CommitAsync(Execution.Synchronous).Finish();

    public Task CommitAsync(CancellationToken cancellationToken = default) =>
        CommitAsync(Execution.Asynchronous(cancellationToken)).AsTask();

    public ValueTask CommitAsync(Execution execution) => Open.CommitAsync(this, execution);

    public void Rollback() => RollbackAsync(Execution.Synchronous).Finish();

    public Task RollbackAsync(CancellationToken cancellationToken = default) =>
        RollbackAsync(Execution.Asynchronous(cancellationToken)).AsTask();

    public void CreateSavepoint(string name) => Open.OnSavepoint(name);

    public Task CreateSavepointAsync(string name, CancellationToken cancellationToken = default) => Done(CreateSavepoint, name);

    public void RollbackToSavepoint(string name) => Open.OnRolledBackTo(name);

    public Task RollbackToSavepointAsync(string name, CancellationToken cancellationToken = default) => Done(RollbackToSavepoint, name);

    public void ReleaseSavepoint(string name) => Open.OnReleased(name);

    public Task ReleaseSavepointAsync(string name, CancellationToken cancellationToken = default) => Done(ReleaseSavepoint, name);

    public void Dispose() => DisposeAsync(Execution.Synchronous).Finish();

    public ValueTask DisposeAsync() => DisposeAsync(Execution.Asynchronous());

    public ValueTask DisposeAsync(Execution execution) =>
        events.Outcome == TransactionOutcome.Pending ? events.AbandonAsync(this, execution) : ValueTask.CompletedTask;

    /// <summary>The data is stored already.</summary>
    ValueTask ITransactionHandle.CommitAsync(Execution execution)
    {
        HasCommitted = true;
        return ValueTask.CompletedTask;
    }

    ValueTask ITransactionHandle.ReleaseAsync(Execution execution)
    {
        IsReleased = true;
        return ValueTask.CompletedTask;
    }

    private static Task Done(Action<string> step, string name)
    {
        step(name);
        return Task.CompletedTask;
    }

    /// <summary>A commit that failed has rolled back already, and the usual catch block must not hide its exception.</summary>
    private ValueTask RollbackAsync(Execution execution) =>
        events.Outcome == TransactionOutcome.RolledBack ? ValueTask.CompletedTask : Open.AbandonAsync(this, execution);
}
