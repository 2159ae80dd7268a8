namespace Phased.Outbox.Tests;

/// <summary>What a database says of the outbox's tables, columns and indexes.</summary>
public static class Catalog
{
    private const string Postgres =
        """
        select table_name, column_name, ordinal_position, data_type, character_maximum_length, is_nullable, column_default,
            is_identity, identity_generation, collation_name from information_schema.columns where table_name like 'phased%';
        select indexdef from pg_indexes where tablename like 'phased%';
        select conname, pg_get_constraintdef(oid) from pg_constraint where conname like '%phased%'
        """;

    private const string MySql =
        """
        select table_name, engine, table_collation from information_schema.tables
            where table_schema = database() and table_name like 'phased%';
        select table_name, column_name, ordinal_position, column_type, is_nullable, column_default, extra, collation_name
            from information_schema.columns where table_schema = database() and table_name like 'phased%';
        select table_name, index_name, seq_in_index, column_name, non_unique, sub_part from information_schema.statistics
            where table_schema = database() and table_name like 'phased%'
        """;

    private const string SqlServer =
        """
        select object_name(object_id), name, column_id, type_name(system_type_id), max_length, is_nullable, is_identity, collation_name
            from sys.columns where object_name(object_id) like 'phased%';
        select i.name, i.type, i.is_unique, i.filter_definition, c.key_ordinal, col_name(c.object_id, c.column_id)
            from sys.indexes i join sys.index_columns c on c.object_id = i.object_id and c.index_id = i.index_id
            where object_name(i.object_id) like 'phased%'
        """;

    private const string Sqlite = "select type, name, sql from sqlite_master where tbl_name like 'phased%'";

    public static async Task<List<string>> ReadAsync(TestDatabase database)
    {
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = database.Store switch
        {
            Store.Sqlite => Sqlite,
            Store.Postgres => Postgres,
            Store.SqlServer => SqlServer,
            _ => MySql,
        };
        await using var reader = await command.ExecuteReaderAsync();
        var lines = new List<string>();
        do
        {
            while (await reader.ReadAsync())
            {
                lines.Add(string.Join(" | ", Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue)));
            }
        }
        while (await reader.NextResultAsync());

        return [.. lines.Order(StringComparer.Ordinal)];
    }
}
