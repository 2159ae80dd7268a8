using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>What <see cref="TransactionsExtensions.BeginAsync"/> returns: a unit of work that ends when it is committed or disposed.</summary>
public sealed class ExplicitTransaction : ICurrentTransaction, IAsyncDisposable, IDisposable
{
    private readonly ExplicitWork _work;
    private readonly ICurrentTransaction _transaction;

    internal ExplicitTransaction(ExplicitWork work, ICurrentTransaction transaction, IServiceProvider services)
    {
        _work = work;
        _transaction = transaction;
        Services = services;
    }

    /// <summary>The scope whose context it runs on: the caller's, or a new one if it was begun from the root provider.</summary>
    public IServiceProvider Services { get; }

    /// <inheritdoc/>
    public Guid Id => _transaction.Id;

    /// <inheritdoc/>
    public DbTransaction? DbTransaction => _transaction.DbTransaction;

    /// <inheritdoc/>
    public bool IsRollbackOnly => _transaction.IsRollbackOnly;

    /// <inheritdoc/>
    public void SetRollbackOnly() => _transaction.SetRollbackOnly();

    /// <summary>Saves, commits and runs the after-phases. If it has joined another transaction, that one's owner commits.</summary>
    /// <param name="cancellationToken">Given to the database and to <c>BeforeCompletion</c> observers.</param>
    /// <exception cref="InvalidOperationException">It has already ended, or it was doomed and has now been rolled back.</exception>
    public Task CommitAsync(CancellationToken cancellationToken = default) => _work.CommitAsync(cancellationToken);

    /// <summary>Rolls back and runs the after-phases, unless it has ended. If it has joined another transaction, it dooms that.</summary>
    public Task RollbackAsync() => _work.DisposeAsync().AsTask();

    /// <inheritdoc cref="RollbackAsync"/>
    public ValueTask DisposeAsync() => _work.DisposeAsync();

    /// <inheritdoc cref="RollbackAsync"/>
    public void Dispose()
    {
        using (Blocking.LeaveContext())
        {
            _work.DisposeAsync().Finish();
        }
    }
}
