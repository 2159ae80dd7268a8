using System.Collections.Concurrent;
using System.Transactions;

namespace Phased;

/// <summary>Finds the one <see cref="AmbientTransaction"/> for each System.Transactions transaction.</summary>
internal sealed class AmbientTransactions(Bus bus)
{
    // Clones of a transaction are different objects that compare equal, so a weak table would miss them.
    private readonly ConcurrentDictionary<Transaction, AmbientTransaction> _active = new();

    /// <summary>Whether there is an ambient transaction, or a scope that is complete but not yet disposed.</summary>
    public static bool Exists()
    {
        try
        {
            return Transaction.Current is not null;
        }
        catch (InvalidOperationException)
        {
            return true;
        }
    }

    /// <summary>Hides the ambient transaction until the result is disposed. Returns null if there is none.</summary>
    public static TransactionScope? Suppress() => Exists() ? new(TransactionScopeOption.Suppress, TransactionScopeAsyncFlowOption.Enabled) : null;

    /// <summary>The ambient transaction, or null also where a completed scope forbids asking.</summary>
    public static Transaction? Peek()
    {
        try
        {
            return Transaction.Current;
        }
        catch (InvalidOperationException)
        {
            return null;
        }
    }

    /// <param name="eventName">The event that is being fired, if one is.</param>
    public AmbientTransaction? Current(string? eventName = null)
    {
        Transaction? current;
        try
        {
            current = Transaction.Current;
        }
        catch (InvalidOperationException completed) when (eventName is not null)
        {
            throw new InvalidOperationException(
                $"Cannot fire {eventName} between Complete() and Dispose() of a TransactionScope. Fire it before Complete(), or after the scope.", completed);
        }

        return current is null ? null : For(current);
    }

    /// <summary>Returns null if Phased has had nothing to do with the transaction, or it has ended.</summary>
    public AmbientTransaction? Find(Transaction transaction) => _active.GetValueOrDefault(transaction);

    public AmbientTransaction For(Transaction transaction)
    {
        if (_active.TryGetValue(transaction, out var known))
        {
            return known;
        }

        // The scope's own object is useless once the scope is disposed; a clone is not.
        var clone = transaction.Clone();
        var fresh = new AmbientTransaction(bus, clone);
        var found = _active.GetOrAdd(clone, fresh);
        if (found == fresh)
        {
            fresh.Watch();
        }

        return found;
    }

    public void Forget(Transaction transaction) => _active.TryRemove(transaction, out _);
}
