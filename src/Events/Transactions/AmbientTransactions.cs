using System.Collections.Concurrent;
using System.Transactions;

namespace Phased.Extensibility;

/// <summary>Finds the one <see cref="AmbientTransaction"/> for each System.Transactions transaction. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class AmbientTransactions
{
    private readonly EventOptions _options;
    private readonly TimeProvider _time;
    private readonly PhasedLog _log;

    // Clones of a transaction are different objects that compare equal, so a weak table would miss them.
    private readonly ConcurrentDictionary<Transaction, AmbientTransaction> _active = new();

    internal AmbientTransactions(EventOptions options, TimeProvider time, PhasedLog log)
    {
        _options = options;
        _time = time;
        _log = log;
    }

    /// <summary>Hides the ambient transaction until the result is disposed. Returns null if there is none.</summary>
    public static TransactionScope? Suppress() =>
        Exists() ? new(TransactionScopeOption.Suppress, TransactionScopeAsyncFlowOption.Enabled) : null;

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

    /// <summary>Returns null if Phased has had nothing to do with the transaction, or it has ended.</summary>
    public AmbientTransaction? Find(Transaction transaction) => _active.GetValueOrDefault(transaction);

    /// <summary>Starts watching the transaction, if that is not done yet.</summary>
    public AmbientTransaction For(Transaction transaction)
    {
        if (_active.TryGetValue(transaction, out var known))
        {
            return known;
        }

        // The scope's own object is useless once the scope is disposed; a clone is not.
        var clone = transaction.Clone();
        var fresh = new AmbientTransaction(clone, this, _options, _time, _log);
        var found = _active.GetOrAdd(clone, fresh);
        if (found == fresh)
        {
            fresh.Watch();
        }

        return found;
    }

    /// <summary>Whether there is an ambient transaction, or a scope that is complete but not yet disposed.</summary>
    internal static bool Exists()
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

    /// <param name="eventName">The event that is being fired, if one is.</param>
    internal AmbientTransaction? Current(string? eventName = null)
    {
        Transaction? current;
        try
        {
            current = Transaction.Current;
        }
        catch (InvalidOperationException completed) when (eventName is not null)
        {
            throw new InvalidOperationException(
                $"Cannot fire {eventName} between Complete() and Dispose() of a TransactionScope. Fire it before Complete(), or after the scope.",
                completed);
        }

        return current is null ? null : For(current);
    }

    internal void Forget(Transaction transaction) => _active.TryRemove(transaction, out _);
}
