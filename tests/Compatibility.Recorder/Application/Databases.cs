namespace Phased.Tests.Compatibility;

/// <summary>The application's two databases. The ledger only gets inbox rows.</summary>
public sealed record Databases(TestDatabase Shop, TestDatabase Ledger) : IAsyncDisposable
{
    /// <summary>Creates them with the tables of a release, and no rows.</summary>
    public static async Task<Databases> CreateAsync(Fixtures fixtures, Store store)
    {
        var schema = fixtures.Read($"{store}", Fixtures.Schema);
        var databases = new Databases(await TestDatabase.CreateAsync(store), await TestDatabase.CreateAsync(store));
        await databases.Shop.ExecuteAsync(schema);
        await databases.Ledger.ExecuteAsync(schema);
        return databases;
    }

    public async ValueTask DisposeAsync()
    {
        await Shop.DisposeAsync();
        await Ledger.DisposeAsync();
    }
}

public static class DatabaseExtensions
{
    public static async Task ExecuteAsync(this TestDatabase database, string sql)
    {
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        await command.ExecuteNonQueryAsync();
    }

    /// <summary>Returns each row's columns, by their names and in their order.</summary>
    public static async Task<List<OrderedDictionary<string, object>>> QueryAsync(this TestDatabase database, string sql)
    {
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        await using var reader = await command.ExecuteReaderAsync();

        var rows = new List<OrderedDictionary<string, object>>();
        while (await reader.ReadAsync())
        {
            var columns = Enumerable.Range(0, reader.FieldCount);
            rows.Add(new(columns.Select(column => KeyValuePair.Create(reader.GetName(column), reader.GetValue(column)))));
        }

        return rows;
    }

    public static Task UntilOutboxHasAsync(this TestDatabase database, int rows, string condition = "1 = 1") =>
        Deadline.UntilAsync(
            async () => (await database.QueryAsync($"SELECT seq FROM phased_outbox WHERE {condition}")).Count == rows,
            $"{rows} outbox rows where {condition}");
}
