using System.Data.Common;
using System.Runtime.CompilerServices;

namespace Phased.Extensibility;

/// <summary>Finds the one <see cref="LocalTransaction"/> for each <see cref="DbTransaction"/>. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class LocalTransactions
{
    private readonly EventOptions _options;
    private readonly PhasedLog _log;

    // Npgsql reuses its transaction objects, so an entry is replaced at each begin. It is removed at the end, because a
    // weak table that is left to the collector grows with every transaction between two full collections.
    private readonly ConditionalWeakTable<DbTransaction, LocalTransaction> _begun = [];

    internal LocalTransactions(EventOptions options, PhasedLog log)
    {
        _options = options;
        _log = log;
    }

    /// <summary>Lets events join a transaction that has just begun. The caller must report how it ends.</summary>
    /// <param name="transaction">The transaction.</param>
    /// <param name="connection">Its connection.</param>
    /// <param name="beginner">The type of the context or connection that began it, for messages.</param>
    public LocalTransaction Watch(DbTransaction transaction, DbConnection connection, Type beginner)
    {
        var local = new LocalTransaction(transaction, connection, beginner, this, _options, _log);
        lock (_begun)
        {
            _begun.AddOrUpdate(transaction, local);
        }

        return local;
    }

    /// <summary>Returns null if the transaction is not watched, or has ended.</summary>
    public LocalTransaction? Find(DbTransaction transaction) =>
        _begun.TryGetValue(transaction, out var found) && found.Outcome == TransactionOutcome.Pending ? found : null;

    /// <summary>Returns what stands for a transaction that somebody else began, which is foreign unless it is watched.</summary>
    /// <param name="transaction">The transaction.</param>
    /// <param name="user">The type of the context that was given it, for messages.</param>
    public EventTransaction Use(DbTransaction transaction, Type user) =>
        Find(transaction) ?? (EventTransaction)new ForeignTransaction(transaction, user, _options, _log);

    internal void Forget(LocalTransaction ended)
    {
        lock (_begun)
        {
            if (_begun.TryGetValue(ended.DbTransaction, out var current) && current == ended)
            {
                _begun.Remove(ended.DbTransaction);
            }
        }
    }
}
