using System.Data.Common;
using System.Net.Sockets;

namespace Phased.Messaging;

/// <summary>
/// What an exception says about the database. No single driver can be trusted to set <see cref="DbException.IsTransient"/>.
/// </summary>
internal static class DatabaseErrors
{
    /// <summary>Whether it came from a database or the way there, as against the application's own code.</summary>
    public static bool IsFromDatabase(Exception failure) =>
        Chain(failure).Any(cause => cause is DbException or SocketException or IOException or TimeoutException || IsPoolTimeout(cause));

    /// <summary>Whether it is known to pass, as a lock or a timeout does.</summary>
    public static bool IsTransient(Exception failure) =>
        Chain(failure).Any(cause =>
            cause is DbException { IsTransient: true } or TimeoutException { InnerException: OperationCanceledException });

    /// <summary>Whether a connection broke. After a restart or a failover, the pool may still hold such connections.</summary>
    public static bool IsLostConnection(Exception failure) => Errors(failure).Any(error =>
        error.SqlState is ['0', '8', ..] or ['5', '7', 'P', '0', _] || error.InnerException is IOException or SocketException);

    public static bool IsReadOnly(Exception failure) => ReadOnlyQueryFor(failure) is not null;

    /// <summary>If the error says that its database is read-only: the SQL that gives 1 for as long as that is so.</summary>
    public static string? ReadOnlyQueryFor(Exception? failure) => Errors(failure)
        .Select(error => (error.SqlState, NumberOf(error)) switch
        {
            (_, 1290 or 1792 or 1836) => "select @@read_only",
            (_, 3906) => "select case when databasepropertyex(db_name(), 'Updateability') = 'READ_ONLY' then 1 else 0 end",
            ("25006", _) => "select current_setting('transaction_read_only')::boolean::int",
            _ => null,
        })
        .FirstOrDefault(query => query is not null);

    /// <summary>The SQLSTATE of PostgreSQL, and the numbers of MySQL, SQL Server and SQLite.</summary>
    public static bool IsMissingDatabase(Exception failure) => Errors(failure).Any(error =>
        error.SqlState == "3D000" || NumberOf(error) is 1044 or 1049 or 4060 || NumberOf(error, "SqliteErrorCode") is 1 or 14);

    /// <summary>SqlClient has no exception type for a pool that stays exhausted.</summary>
    private static bool IsPoolTimeout(Exception cause) =>
        cause is InvalidOperationException && cause.Source?.EndsWith(".SqlClient", StringComparison.Ordinal) == true
        && cause.Message.Contains("pool", StringComparison.OrdinalIgnoreCase);

    private static int? NumberOf(DbException error, string publicProperty = "Number") =>
        error.GetType().GetProperty(publicProperty)?.GetValue(error) as int?;

    private static IEnumerable<DbException> Errors(Exception? failure) => Chain(failure).OfType<DbException>();

    private static IEnumerable<Exception> Chain(Exception? failure)
    {
        for (; failure is not null; failure = failure.InnerException)
        {
            yield return failure;
        }
    }
}
