using System.Data.Common;

namespace Phased;

/// <summary>How a database treats its transactions. This class itself stands for one that Phased does not know.</summary>
internal class DatabaseBehavior
{
    public static DatabaseBehavior Unknown { get; } = new();

    public virtual StringComparison SavepointNames => StringComparison.OrdinalIgnoreCase;

    /// <summary>Whether a commit that fails leaves the transaction open, so that a second one can succeed.</summary>
    public virtual bool SurvivesFailedCommit => false;

    /// <summary>
    /// Whether the driver lets go of a transaction that the server has rolled back. If not, a transaction with no
    /// connection was ended by the application, in a way that nobody saw.
    /// </summary>
    public virtual bool DropsRolledBackTransactions => true;

    /// <summary>Throws if the database would answer a commit by rolling back. A statement that succeeds proves the same.</summary>
    public virtual ValueTask VerifyAsync(DbConnection connection, DbTransaction? transaction, bool async, CancellationToken cancellationToken) =>
        ValueTask.CompletedTask;

    /// <param name="connection">An open connection.</param>
    /// <param name="transaction">Its transaction, or null if it is enlisted in one of System.Transactions.</param>
    public virtual TransactionProbe CreateProbe(DbConnection connection, DbTransaction? transaction) => new(this, connection, transaction);
}

/// <summary>After a failed statement PostgreSQL answers COMMIT by rolling back, and Npgsql reports success.</summary>
internal sealed class PostgresBehavior : DatabaseBehavior
{
    public static PostgresBehavior Instance { get; } = new();

    public override StringComparison SavepointNames => StringComparison.Ordinal;

    public override bool DropsRolledBackTransactions => false;

    public override ValueTask VerifyAsync(DbConnection connection, DbTransaction? transaction, bool async, CancellationToken cancellationToken) =>
        Statements.ExecuteAsync(connection, transaction, "SELECT 1", async, cancellationToken);
}

/// <summary>SQLite's driver refuses all work in a transaction that SQLite has rolled back, so that needs no watching.</summary>
internal sealed class SqliteBehavior : DatabaseBehavior
{
    public static SqliteBehavior Instance { get; } = new();

    public override bool SurvivesFailedCommit => true;

    public override bool DropsRolledBackTransactions => false;
}

/// <summary>MySQL and MariaDB end a transaction at a deadlock or a DDL statement, and their drivers do not notice.</summary>
internal sealed class MySqlBehavior : DatabaseBehavior
{
    public static MySqlBehavior Instance { get; } = new();

    public override bool DropsRolledBackTransactions => false;

    public override TransactionProbe CreateProbe(DbConnection connection, DbTransaction? transaction) => new MySqlProbe(this, connection, transaction);
}

/// <summary>SqlClient drops a transaction that the server has rolled back, and sends later commands without it.</summary>
internal sealed class SqlServerBehavior : DatabaseBehavior
{
    public static SqlServerBehavior Instance { get; } = new();

    public override StringComparison SavepointNames => StringComparison.Ordinal;
}
