using System.Collections.Concurrent;
using System.Data.Common;
using System.Globalization;

namespace Phased;

/// <summary>
/// The id of a transaction, by which PostgreSQL tells how that has ended. After a crash or a failover the id may be another
/// transaction's, so only the server process that gave it is believed.
/// </summary>
/// <param name="connection">A closed copy of the driver's connection, which may be disposed before the commit.</param>
/// <param name="id">The transaction's id.</param>
/// <param name="serverStart">When the server was started, in microseconds since 1970.</param>
/// <param name="notedAt">The server's time when the id was read, likewise.</param>
internal sealed class PostgresTransactionId(ICloneable connection, long id, long serverStart, long notedAt) : ICommitWitness
{
    private const int FirstVersionWithStatus = 10;

    private const string CountFunctions = """
        SELECT count(*)::text FROM pg_catalog.pg_proc WHERE has_function_privilege(oid, 'EXECUTE')
        AND proname IN ('txid_current', 'txid_status', 'pg_is_in_recovery', 'pg_postmaster_start_time')
        """;

    private static readonly string ServerStart = Microseconds("pg_postmaster_start_time()");

    // The txid functions are pg_current_xact_id and pg_xact_status under their older names, which versions before 13 have too.
    private static readonly string ReadId =
        $"SELECT CASE WHEN pg_is_in_recovery() THEN NULL ELSE ARRAY_TO_STRING(ARRAY[txid_current(), {ServerStart}, {Microseconds("now()")}], ' ') END";

    private static readonly ConcurrentDictionary<string, bool> LoginsWithStatus = new();

    /// <summary>Reads the id of the transaction that a connection is in. It throws if the server has aborted that.</summary>
    /// <returns>Null if the server could not be asked later.</returns>
    public static async ValueTask<ICommitWitness?> ReadAsync(DbConnection connection, DbTransaction? transaction, Execution execution)
    {
        if (!await HasStatusAsync(connection, transaction, execution).ConfigureAwait(false) || Wrappers.Innermost(connection) is not ICloneable own)
        {
            await DatabaseBehavior.PostgreSql.ThrowIfAbortedAsync(connection, transaction, execution).ConfigureAwait(false);
            return null;
        }

        var text = await Statements.ReadTextAsync(connection, transaction, ReadId, execution).ConfigureAwait(false);
        return text?.Split(' ') is [var id, var start, var now]
            ? new PostgresTransactionId((ICloneable)own.Clone(), Parse(id), Parse(start), Parse(now))
            : null;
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

    /// <summary>A function that is missing or forbidden would abort the application's transaction, so each login is asked once.</summary>
    private static async ValueTask<bool> HasStatusAsync(DbConnection connection, DbTransaction? transaction, Execution execution)
    {
        ValueTask<string?> ReadAsync(string query) => Statements.ReadTextAsync(connection, transaction, query, execution);

        if (!LoginsWithStatus.TryGetValue(connection.ConnectionString, out var hasStatus))
        {
            hasStatus = IsPostgres((await ReadAsync("SELECT version()").ConfigureAwait(false))!)
                && await ReadAsync(CountFunctions).ConfigureAwait(false) == "4";
            LoginsWithStatus[connection.ConnectionString] = hasStatus;
        }

        return hasStatus;
    }

    /// <summary>Other databases speak its protocol too, and YugabyteDB lists functions that it refuses to run.</summary>
    private static bool IsPostgres(string version) =>
        version.Split(' ') is ["PostgreSQL", var number, ..]
        && !number.Contains("-YB-", StringComparison.Ordinal)
        && int.TryParse(string.Concat(number.TakeWhile(char.IsAsciiDigit)), CultureInfo.InvariantCulture, out var major)
        && major >= FirstVersionWithStatus;

    private static string Microseconds(string time) => $"(date_part('epoch', {time}) * 1000000)::bigint";

    private static long Parse(string number) => long.Parse(number, CultureInfo.InvariantCulture);
}
