using System.Collections.Concurrent;
using System.Data.Common;
using System.Globalization;

namespace Phased;

/// <summary>
/// The id of a transaction, by which PostgreSQL tells how that has ended. After a crash or a failover the id may be another
/// transaction's, so only the server process that gave it is believed.
/// </summary>
/// <param name="connection">The driver's connection. Its clones have the same data source and password.</param>
/// <param name="id">The transaction's id.</param>
/// <param name="serverStart">When the server was started, in microseconds since 1970.</param>
/// <param name="notedAt">The server's time when the id was read, likewise.</param>
internal sealed class PostgresTransactionId(ICloneable connection, long id, long serverStart, long notedAt) : ICommitWitness
{
    private const int FirstVersionWithStatus = 10;

    private static readonly string ServerStart = Microseconds("pg_postmaster_start_time()");

    // The txid functions are pg_current_xact_id and pg_xact_status under their older names, which versions before 13 have too.
    private static readonly string ReadId =
        $"SELECT CASE WHEN pg_is_in_recovery() THEN NULL ELSE ARRAY_TO_STRING(ARRAY[txid_current(), {ServerStart}, {Microseconds("now()")}], ' ') END";

    private static readonly ConcurrentDictionary<string, bool> ServersWithStatus = new();

    /// <summary>Reads the id of the transaction that a connection is in. It throws if the server has aborted that.</summary>
    /// <returns>Null if the server could not be asked later.</returns>
    public static async ValueTask<ICommitWitness?> ReadAsync(DbConnection connection, DbTransaction? transaction, Execution execution)
    {
        if (!ServersWithStatus.TryGetValue(connection.DataSource, out var hasStatus))
        {
            var version = await Statements.ReadTextAsync(connection, transaction, "SELECT version()", execution).ConfigureAwait(false);
            hasStatus = ServersWithStatus[connection.DataSource] = HasStatus(version!);
        }

        if (!hasStatus || Wrappers.Innermost(connection) is not ICloneable own)
        {
            await DatabaseBehavior.PostgreSql.ThrowIfAbortedAsync(connection, transaction, execution).ConfigureAwait(false);
            return null;
        }

        var text = await Statements.ReadTextAsync(connection, transaction, ReadId, execution).ConfigureAwait(false);
        return text?.Split(' ') is [var id, var start, var now] ? new PostgresTransactionId(own, Parse(id), Parse(start), Parse(now)) : null;
    }

    public bool CanAnswerWithin(TimeSpan timeout) => true;

    public async ValueTask<TransactionOutcome> AskAsync(CancellationToken cancellationToken)
    {
        // When a backend crashes, the server recovers without a new start time. But it throws its statistics away.
        var query = string.Create(CultureInfo.InvariantCulture, $"""
            SELECT txid_status({id}) FROM pg_stat_bgwriter WHERE {ServerStart} = {serverStart} AND {Microseconds("stats_reset")} <= {notedAt}
            """);
        var fresh = (DbConnection)connection.Clone();
        await using (fresh.ConfigureAwait(false))
        {
            await fresh.OpenAsync(cancellationToken).ConfigureAwait(false);
            var execution = Execution.Asynchronous(cancellationToken);
            return await Statements.ReadTextAsync(fresh, transaction: null, query, execution).ConfigureAwait(false) switch
            {
                "committed" => TransactionOutcome.Committed,
                "aborted" => TransactionOutcome.RolledBack,
                "in progress" => TransactionOutcome.Pending,
                _ => TransactionOutcome.InDoubt,
            };
        }
    }

    /// <summary>Other databases speak PostgreSQL's protocol too, and a function that they lack would abort the transaction.</summary>
    private static bool HasStatus(string version) =>
        version.Split(' ') is ["PostgreSQL", var number, ..]
        && !number.Contains("-YB-", StringComparison.Ordinal)
        && int.TryParse(string.Concat(number.TakeWhile(char.IsAsciiDigit)), CultureInfo.InvariantCulture, out var major)
        && major >= FirstVersionWithStatus;

    private static string Microseconds(string time) => $"(date_part('epoch', {time}) * 1000000)::bigint";

    private static long Parse(string number) => long.Parse(number, CultureInfo.InvariantCulture);
}
