using System.Data.Common;

namespace Phased;

/// <summary>What Phased must know about particular databases, without referencing their providers.</summary>
internal static class Databases
{
    public static bool IsSqlite(DbConnection connection) => connection.GetType().Name == "SqliteConnection";

    public static bool IsPostgres(DbConnection connection) => connection.GetType().Name == "NpgsqlConnection";

    /// <summary>
    /// After a failed statement PostgreSQL answers COMMIT by rolling back, and Npgsql reports success. Any other
    /// statement fails instead, so one is sent first.
    /// </summary>
    public static async ValueTask VerifyAsync(DbConnection connection, DbTransaction? transaction, bool async, CancellationToken cancellationToken)
    {
        if (!IsPostgres(connection))
        {
            return;
        }

        using var command = connection.CreateCommand();
        command.Transaction = transaction;
        command.CommandText = "SELECT 1";
        _ = async ? await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false) : command.ExecuteNonQuery();
    }

    /// <summary>Whether the server answered with an error. SQLSTATE class 08 and 40003 mean that the answer was lost.</summary>
    public static bool IsRefusal(Exception? exception) => exception switch
    {
        null => false,
        DbException { SqlState: { Length: > 0 } state } => !state.StartsWith("08", StringComparison.Ordinal) && state != "40003",
        _ => IsRefusal(exception.InnerException),
    };
}
