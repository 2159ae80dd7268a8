using System.Transactions;

namespace Phased;

/// <summary>Lets the ambient transaction flow across awaits until it is disposed, even if its scope is bound to this thread.</summary>
internal sealed class FlowingScope : IDisposable
{
    private readonly TransactionScope _scope;
    private readonly bool _isStandIn;

    private FlowingScope(Transaction transaction)
    {
        // No scope can be made around an aborted transaction, and one that fails to be made hides it. Without a
        // stand-in that is aborted too, what the observers write would be stored on its own.
        _isStandIn = transaction.TransactionInformation.Status == TransactionStatus.Aborted;
        if (_isStandIn)
        {
            _scope = new TransactionScope(TransactionScopeOption.RequiresNew, TransactionScopeAsyncFlowOption.Enabled);
            Transaction.Current!.Rollback();
        }
        else
        {
            _scope = new TransactionScope(transaction, TimeSpan.Zero, TransactionScopeAsyncFlowOption.Enabled);
        }
    }

    /// <summary>Returns null if there is no transaction that is active or aborted.</summary>
    public static FlowingScope? Begin() =>
        AmbientTransactions.Peek() is { TransactionInformation.Status: TransactionStatus.Active or TransactionStatus.Aborted } current ? new(current) : null;

    /// <summary>It has no vote of its own: a failure dooms the transaction in a way that tells the committer why.</summary>
    public void Dispose()
    {
        if (!_isStandIn)
        {
            _scope.Complete();
        }

        _scope.Dispose();
    }
}
