using System.Data.Common;

namespace Phased;

/// <summary>After a failed statement PostgreSQL answers COMMIT by rolling back, and Npgsql reports success.</summary>
internal sealed class PostgresBehavior : DatabaseBehavior
{
    internal override string DriverPrefix => "Npgsql";

    internal override StringComparison SavepointNames => StringComparison.Ordinal;

    internal override bool DropsRolledBackTransactions => false;

    internal override ValueTask ThrowIfAbortedAsync(DbConnection connection, DbTransaction? transaction, Execution execution) =>
        Statements.ExecuteAsync(connection, transaction, "SELECT 1", execution);

    internal override ValueTask<ICommitWitness?> FindWitnessAsync(DbConnection connection, DbTransaction? transaction, Execution execution) =>
        PostgresTransactionId.ReadAsync(connection, transaction, execution);
}
