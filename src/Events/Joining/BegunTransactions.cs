using System.Collections.Immutable;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// The open transactions that scopes have begun with <c>BeginAsync</c>. A caller that is itself an async method cannot hand its
/// flow back, so the rest of its scope finds the transaction here.
/// </summary>
internal sealed class BegunTransactions
{
    private int _count;

    /// <summary>While there is none, no fire has to ask its scope.</summary>
    public bool IsEmpty => Volatile.Read(ref _count) == 0;

    public IEnumerable<EventTransaction> In(IServiceProvider scope) => IsEmpty ? [] : scope.GetRequiredService<OfScope>().Open;

    /// <summary>Lists a transaction until the returned action is called.</summary>
    /// <param name="scope">The scope that began it.</param>
    /// <param name="transaction">The transaction.</param>
    /// <param name="handle">What the scope disposes if the application does not.</param>
    public Action Add(IServiceProvider scope, EventTransaction transaction, IAsyncDisposable handle)
    {
        var ofScope = scope.GetRequiredService<OfScope>();
        var entry = new Entry(transaction, handle);
        ofScope.Add(entry);
        Interlocked.Increment(ref _count);
        return () =>
        {
            ofScope.Remove(entry);
            Interlocked.Decrement(ref _count);
        };
    }

    internal sealed record Entry(EventTransaction Transaction, IAsyncDisposable Handle);

    /// <summary>A scoped service.</summary>
    internal sealed class OfScope : IDisposable, IAsyncDisposable
    {
        private ImmutableList<Entry> _entries = [];

        public IEnumerable<EventTransaction> Open =>
            _entries.Select(entry => entry.Transaction).Where(transaction => transaction.Outcome == TransactionOutcome.Pending);

        public void Add(Entry entry) => ImmutableInterlocked.Update(ref _entries, entries => entries.Add(entry));

        public void Remove(Entry entry) => ImmutableInterlocked.Update(ref _entries, entries => entries.Remove(entry));

        public void Dispose()
        {
            using (Blocking.LeaveContext())
            {
                DisposeAsync().Finish();
            }
        }

        public async ValueTask DisposeAsync()
        {
            foreach (var entry in _entries.Reverse())
            {
                await entry.Handle.DisposeAsync().ConfigureAwait(false);
            }
        }
    }
}
