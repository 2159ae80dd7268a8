using System.Transactions;

namespace Phased.Extensibility;

/// <summary>A connection of an <see cref="IOutboxSource"/>, which the outbox opens and closes through its owner.</summary>
[Experimental(Seams.DiagnosticId)]
public abstract class OutboxConnection
{
    /// <summary>The ADO.NET connection.</summary>
    public abstract DbConnection DbConnection { get; }

    /// <summary>Null if the source turns out to have no outbox.</summary>
    public abstract OutboxLayout? Layout { get; }

    /// <summary>In seconds. Null leaves it to the driver.</summary>
    public virtual int? CommandTimeout => null;

    /// <summary>Whether <see cref="JoinScopeAsync"/> works.</summary>
    public virtual bool CanJoinScopes => DatabaseBehavior.Of(DbConnection).EnlistsInScopes;

    /// <summary>Whether others use the <see cref="DbConnection"/> object after its scope, as with a pooled context.</summary>
    public virtual bool OutlivesScope => false;

    /// <summary>
    /// Whether the database is in memory, and the application has given this very connection object. If all scopes get the same one,
    /// the outbox keeps its rows in memory too, and never opens or uses it. Closing it empties the outbox.
    /// </summary>
    public virtual bool IsInMemory => false;

    /// <summary>Opens it, unless it is open.</summary>
    public abstract ValueTask OpenAsync(Execution execution);

    /// <summary>Undoes the last opening, if there was one.</summary>
    public abstract void Close();

    /// <summary>Opens it as part of the ambient transaction, which is the given one.</summary>
    public virtual async ValueTask JoinScopeAsync(Transaction transaction, Execution execution)
    {
        await OpenAsync(execution).ConfigureAwait(false);
        DatabaseBehavior.Unwrap(DbConnection).EnlistTransaction(transaction);
    }

    /// <summary>Runs a command that writes, after <see cref="JoinScopeAsync"/>.</summary>
    public virtual async ValueTask<int> WriteInScopeAsync(DbCommand command, Execution execution) => execution.IsSynchronous
        ? command.ExecuteNonQuery()
        : await command.ExecuteNonQueryAsync(execution.CancellationToken).ConfigureAwait(false);

    /// <summary>Throws if a write would wait forever for a transaction that only the source can see the caller holding.</summary>
    public virtual void ThrowIfLocked()
    {
    }
}
