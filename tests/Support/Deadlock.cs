using System.Data.Common;

namespace Phased.Tests.Support;

/// <summary>Makes a transaction on MySQL or MariaDB the victim of a real deadlock, at which the server rolls all of it back.</summary>
public static class Deadlock
{
    /// <summary>Returns what the victim's second statement threw.</summary>
    /// <param name="database">A MySQL or MariaDB database.</param>
    /// <param name="victim">Sends a statement in the victim's transaction.</param>
    public static async Task<Exception> CauseAsync(TestDatabase database, Func<string, Task> victim)
    {
        var table = $"contested_{Guid.NewGuid():N}";
        await using var rival = await ConnectAsync(database);
        var rows = string.Join(", ", Enumerable.Range(1, 200).Select(id => $"({id}, 0)"));
        await SendAsync(rival, $"create table {table} (id integer primary key, n integer); insert into {table} values {rows}");
        await victim($"update {table} set n = 1 where id = 1");

        // The server picks the transaction that has done less, whichever of the two closes the circle.
        await SendAsync(rival, $"begin; update {table} set n = 2 where id > 10; update {table} set n = 2 where id = 2");
        var waiting = SendAsync(rival, $"update {table} set n = 2 where id = 1; rollback");
        var error = await Xunit.Assert.ThrowsAnyAsync<Exception>(() => victim($"update {table} set n = 1 where id = 2"));
        await waiting.WithDeadline();
        Xunit.Assert.Contains("Deadlock", error.GetBaseException().Message);
        return error;
    }

    private static async Task<DbConnection> ConnectAsync(TestDatabase database)
    {
        var connection = database.CreateConnection();
        connection.ConnectionString += ";AutoEnlist=false";
        await connection.OpenAsync();
        return connection;
    }

    private static async Task SendAsync(DbConnection connection, string sql)
    {
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        await command.ExecuteNonQueryAsync();
    }
}
