using System.Transactions;

namespace Phased;

/// <summary>Makes a transaction the ambient one, across awaits, until it is disposed. It has no vote in the commit.</summary>
internal sealed class FlowingScope : IDisposable
{
    private readonly TransactionScope _scope;
    private readonly Transaction? _ambient;
    private readonly ExecutionContext? _flow;
    private readonly bool _isStandIn;

    public FlowingScope(Transaction transaction)
    {
        // No scope can be made around an aborted transaction, and one that fails to be made hides it. Without a
        // stand-in that is aborted too, what is written meanwhile would be stored on its own.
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

        _ambient = Transaction.Current;
        _flow = ExecutionContext.Capture();
    }

    /// <summary>Lets the ambient transaction flow even if its scope is bound to this thread. Null if none is active or aborted.</summary>
    public static FlowingScope? AroundCurrent() =>
        AmbientTransactions.Peek() is { TransactionInformation.Status: TransactionStatus.Active or TransactionStatus.Aborted } current
            ? new(current)
            : null;

    /// <summary>For a caller whose flow may not have the scope, because it was made in an async method that has returned.</summary>
    public void DisposeInItsFlow()
    {
        if (_flow is null || AmbientTransactions.Peek() == _ambient)
        {
            Dispose();
        }
        else
        {
            ExecutionContext.Run(_flow, static self => ((FlowingScope)self!).Dispose(), this);
        }
    }

    /// <summary>A failure dooms the transaction in a way that tells the committer why, which a scope's vote would not.</summary>
    public void Dispose()
    {
        if (!_isStandIn)
        {
            _scope.Complete();
        }

        _scope.Dispose();
    }
}
