using System.Data.Common;

namespace Phased;

/// <summary>Sends a fixed statement, in the caller's manner.</summary>
internal static class Statements
{
    public static async ValueTask ExecuteAsync(DbConnection connection, DbTransaction? transaction, string text, Execution execution)
    {
        using var command = Create(connection, transaction, text);
        if (execution.IsAsynchronous)
        {
            await command.ExecuteNonQueryAsync(execution.CancellationToken).ConfigureAwait(false);
        }
        else
        {
            command.ExecuteNonQuery();
        }
    }

    /// <summary>Returns the first value of a query, or null if that is no text or there is no row.</summary>
    public static async ValueTask<string?> ReadTextAsync(DbConnection connection, DbTransaction? transaction, string text, Execution execution)
    {
        using var command = Create(connection, transaction, text);
        var value = execution.IsAsynchronous
            ? await command.ExecuteScalarAsync(execution.CancellationToken).ConfigureAwait(false)
            : command.ExecuteScalar();
        return value as string;
    }

    public static DbCommand Create(DbConnection connection, DbTransaction? transaction, string text)
    {
        var command = connection.CreateCommand();
        command.Transaction = transaction;
        command.CommandText = text;
        return command;
    }
}
