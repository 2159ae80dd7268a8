using System.Data;
using System.Data.Common;

namespace Phased;

/// <summary>How a transaction has ended without its owner's commit or rollback.</summary>
internal enum EarlyEnd
{
    /// <summary>It has not ended.</summary>
    None,

    /// <summary>The database rolled it back, as at a deadlock.</summary>
    RolledBack,

    /// <summary>The database committed it, as MySQL does at a DDL statement. Each later statement commits by itself.</summary>
    Committed,

    /// <summary>It is gone, and nothing shows which way.</summary>
    Unknown,
}

/// <summary>
/// Finds out whether a transaction is still there. Some databases end one by themselves, and then commit each later
/// statement on its own, so neither a write nor a commit that succeeds proves anything.
/// </summary>
internal class TransactionProbe(DatabaseBehavior behavior, DbConnection connection, DbTransaction? transaction)
{
    protected DbConnection Connection => connection;

    protected DbTransaction? Transaction => transaction;

    /// <summary>For a connection with a history, whose errors Phased will not see: notes how things stand at the begin.</summary>
    public virtual ValueTask NoteStartAsync(CancellationToken cancellationToken) => ValueTask.CompletedTask;

    /// <summary>What the driver knows, which costs no round trip.</summary>
    public EarlyEnd AskDriver()
    {
        if (transaction is null || connection.State != ConnectionState.Open)
        {
            return EarlyEnd.None;
        }

        if (HasLostItsConnection(transaction))
        {
            return behavior.DropsRolledBackTransactions || !DatabaseBehavior.IsKnownDriver(connection) ? EarlyEnd.RolledBack : EarlyEnd.Unknown;
        }

        if (HasLostItsConnection(Wrappers.Innermost(transaction)))
        {
            return behavior.DropsRolledBackTransactions ? EarlyEnd.RolledBack : EarlyEnd.Unknown;
        }

        return EarlyEnd.None;
    }

    /// <summary>Asks the driver, and the server too where the driver would not know.</summary>
    /// <param name="error">What a statement has just failed with, if one has.</param>
    /// <param name="execution">Whether to block.</param>
    public virtual ValueTask<EarlyEnd> AskAsync(Exception? error, Execution execution) => new(AskDriver());

    private static bool HasLostItsConnection(DbTransaction transaction)
    {
        try
        {
            return transaction.Connection is null;
        }
        catch (ObjectDisposedException)
        {
            // Whoever uses it next gets the driver's own error.
            return false;
        }
    }
}
