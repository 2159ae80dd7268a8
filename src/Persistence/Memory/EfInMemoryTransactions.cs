using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Takes the place of the in-memory provider's transaction manager, whose transactions do nothing.</summary>
internal sealed class EfInMemoryTransactions(HookedContext context, EfInMemoryConnection connection)
    : IDbContextTransactionManager, IDisposable, IAsyncDisposable
{
    private EfInMemoryTransaction? _latest;

    public IDbContextTransaction? CurrentTransaction => _latest is { IsReleased: false } ? _latest : null;

    private IDbContextTransaction Current =>
        CurrentTransaction ?? throw new InvalidOperationException($"{context.Name} has no open transaction.");

    public IDbContextTransaction BeginTransaction()
    {
        if (context.FindTransaction() is { } open)
        {
            throw new InvalidOperationException($"{context.Name} is working in {open}, and cannot begin another.");
        }

        context.Flow.OnUsed();
        var events = context.Core.Local.Watch(connection.NewTransaction(), connection, context.Registration.Type);
        ContextParticipant.Of(events, context.Registry).Add(context);
        return _latest = new EfInMemoryTransaction(events);
    }

    public Task<IDbContextTransaction> BeginTransactionAsync(CancellationToken cancellationToken = default) =>
        cancellationToken.IsCancellationRequested
            ? Task.FromCanceled<IDbContextTransaction>(cancellationToken)
            : Task.FromResult(BeginTransaction());

    public void CommitTransaction() => Current.Commit();

    public Task CommitTransactionAsync(CancellationToken cancellationToken = default) => Current.CommitAsync(cancellationToken);

    public void RollbackTransaction() => Current.Rollback();

    public Task RollbackTransactionAsync(CancellationToken cancellationToken = default) => Current.RollbackAsync(cancellationToken);

    public void ResetState() => Dispose();

    public Task ResetStateAsync(CancellationToken cancellationToken = default) => DisposeAsync().AsTask();

    public void Dispose() => _latest?.Dispose();

    public ValueTask DisposeAsync() => _latest?.DisposeAsync() ?? ValueTask.CompletedTask;
}
