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

    public static DbCommand Create(DbConnection connection, DbTransaction? transaction, string text)
    {
        var command = connection.CreateCommand();
        command.Transaction = transaction;
        command.CommandText = text;
        return command;
    }
}
