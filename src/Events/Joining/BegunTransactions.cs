using System.Collections.Immutable;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>An open transaction from <c>BeginAsync</c>.</summary>
/// <param name="Transaction">The transaction.</param>
/// <param name="Frame">What stands for it in the flow that began it.</param>
/// <param name="Handle">What the scope disposes if the application does not.</param>
internal sealed record BegunTransaction(EventTransaction Transaction, WorkFrame Frame, IAsyncDisposable Handle);

/// <summary>
/// The open transactions that scopes have begun with <c>BeginAsync</c>. A caller that is itself an async method cannot hand its
/// flow back, so the rest of its scope finds the transaction here.
/// </summary>
internal sealed class BegunTransactions
{
    private int _count;

    /// <summary>While there is none, no fire has to ask its scope.</summary>
    public bool IsEmpty => Volatile.Read(ref _count) == 0;

    /// <summary>
    /// The scope's open transactions that the flow is not already in. A flow that holds a transaction gets only those that were
    /// begun inside it, since the others belong to parallel tasks.
    /// </summary>
    public IEnumerable<EventTransaction> FindFor(IServiceProvider scope, WorkFrame? work) => IsEmpty ? [] :
        from begun in scope.GetRequiredService<OfScope>().All
        where begun.Transaction.Outcome == TransactionOutcome.Pending
        where work is null || (!work.IsWithin(begun.Frame) && (work.Holder is not { } holder || begun.Frame.IsWithin(holder)))
        select begun.Transaction;

    /// <summary>Lists a transaction until the returned action is called.</summary>
    /// <param name="scope">The scope that began it.</param>
    /// <param name="begun">The transaction.</param>
    /// <param name="resource">What it runs on, if the scope has built that and will dispose it.</param>
    public Action Add(IServiceProvider scope, BegunTransaction begun, ITransactionResource? resource)
    {
        var ofScope = scope.GetRequiredService<OfScope>();
        ofScope.Add(begun, resource);
        Interlocked.Increment(ref _count);
        return () =>
        {
            ofScope.Remove(begun);
            Interlocked.Decrement(ref _count);
        };
    }

    /// <summary>A scoped service.</summary>
    internal sealed class OfScope(IServiceProvider scope)
    {
        private ImmutableList<BegunTransaction> _all = [];
        private ImmutableHashSet<ITransactionResource?> _guarded = [];

        public ImmutableList<BegunTransaction> All => _all;

        public void Add(BegunTransaction begun, ITransactionResource? resource)
        {
            ImmutableInterlocked.Update(ref _all, all => all.Add(begun));

            // A scope disposes in reverse order, so the rollback comes before a context goes back to its pool.
            if (ImmutableInterlocked.Update(ref _guarded, guarded => guarded.Add(resource)))
            {
                Scopes.DisposeWith(scope, new Rollback(this));
            }
        }

        public void Remove(BegunTransaction begun) => ImmutableInterlocked.Update(ref _all, all => all.Remove(begun));
    }

    private sealed class Rollback(OfScope transactions) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync()
        {
            foreach (var begun in transactions.All.Reverse())
            {
                await begun.Handle.DisposeAsync().ConfigureAwait(false);
            }
        }
    }
}
