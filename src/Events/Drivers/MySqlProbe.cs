using System.Data;
using System.Data.Common;
using System.Globalization;

namespace Phased;

/// <summary>Asks MySQL or MariaDB whether a transaction is still there, and if not, tells a deadlock from a DDL statement.</summary>
internal sealed class MySqlProbe(DatabaseBehavior behavior, DbConnection connection, DbTransaction? transaction)
    : TransactionProbe(behavior, connection, transaction)
{
    private const int Deadlock = 1213;

    // Outside a transaction the first statement does nothing, so the second fails. MySQL has no variable that would tell.
    private const string NeedsTransaction = "SAVEPOINT phased_probe; RELEASE SAVEPOINT phased_probe";

    private const string SessionCounters =
        "SHOW SESSION STATUS WHERE Variable_name = 'Handler_rollback' OR (Variable_name NOT LIKE '%temporary%' AND Variable_name REGEXP " +
        "'^Com_(alter|analyze|check|create|drop|flush|grant|lock|optimize|rename|repair|revoke|truncate)')";

    private Counts _atStart;

    public override async ValueTask NoteStartAsync(CancellationToken cancellationToken) =>
        _atStart = await CountAsync(Execution.Asynchronous(cancellationToken)).ConfigureAwait(false);

    public override async ValueTask<EarlyEnd> AskAsync(Exception? error, Execution execution)
    {
        if (IsDeadlock(error))
        {
            return EarlyEnd.RolledBack;
        }

        var known = AskDriver();
        if (known != EarlyEnd.None || await IsInTransactionAsync(execution).ConfigureAwait(false))
        {
            return known;
        }

        var now = await CountAsync(execution.WithoutCancellation()).ConfigureAwait(false);
        if (now.Rollbacks == _atStart.Rollbacks)
        {
            return EarlyEnd.Committed;
        }

        return now.ImplicitCommits == _atStart.ImplicitCommits ? EarlyEnd.RolledBack : EarlyEnd.Unknown;
    }

    /// <summary>Both drivers put the server's number here. Oracle's gives no SQLSTATE.</summary>
    private static bool IsDeadlock(Exception? error) => error is not null && (error.Data["Server Error Code"] is Deadlock || IsDeadlock(error.InnerException));

    private async ValueTask<bool> IsInTransactionAsync(Execution execution)
    {
        try
        {
            await Statements.ExecuteAsync(Connection, Transaction, NeedsTransaction, execution.WithoutCancellation()).ConfigureAwait(false);
            return true;
        }
        catch (DbException) when (Connection.State == ConnectionState.Open)
        {
            return false;
        }
    }

    private async ValueTask<Counts> CountAsync(Execution execution)
    {
        var token = execution.CancellationToken;
        using var command = Statements.Create(Connection, Transaction, SessionCounters);
        using var reader = execution.IsAsynchronous ? await command.ExecuteReaderAsync(token).ConfigureAwait(false) : command.ExecuteReader();
        var counts = default(Counts);
        while (execution.IsAsynchronous ? await reader.ReadAsync(token).ConfigureAwait(false) : reader.Read())
        {
            var value = Convert.ToInt64(reader.GetValue(1), CultureInfo.InvariantCulture);
            counts = reader.GetString(0).StartsWith("Com_", StringComparison.OrdinalIgnoreCase)
                ? counts with { ImplicitCommits = counts.ImplicitCommits + value }
                : counts with { Rollbacks = value };
        }

        return counts;
    }

    /// <summary>What the session has done since it was opened, or reset by its pool.</summary>
    /// <param name="Rollbacks">Of transactions and of single statements.</param>
    /// <param name="ImplicitCommits">Statements that commit the transaction that they are in.</param>
    private readonly record struct Counts(long Rollbacks, long ImplicitCommits);
}
