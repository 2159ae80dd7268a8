using System.Text.RegularExpressions;

namespace Phased.Outbox;

/// <summary>Where a connection leads, whoever logs in and however the connection string is spelled. It holds no secret.</summary>
/// <param name="Server">The host and port, or the full path of a SQLite file.</param>
/// <param name="Database">The database, and the search path if there is one.</param>
internal sealed partial record DatabaseAddress(string Server, string Database)
{
    /// <summary>The path of a SQLite file.</summary>
    public string? File { get; private init; }

    /// <summary>Whether each connection gets an empty database of its own.</summary>
    public bool IsPrivate { get; private init; }

    /// <summary>What keeps the outbox's rows, if they are beside a database in memory and not in its tables.</summary>
    public MemoryDatabase? Memory { get; private init; }

    public static DatabaseAddress Of(DbConnection connection)
    {
        if (MemoryDatabase.Find(connection) is { } memory)
        {
            return new("memory", memory.Name) { Memory = memory };
        }

        var settings = new DbConnectionStringBuilder { ConnectionString = connection.ConnectionString };
        var behavior = DatabaseBehavior.Of(connection);
        string Find(params string[] keys) => Array.Find(keys, settings.ContainsKey) is { } key ? settings[key].ToString() ?? "" : "";

        var server = Find("host", "server", "data source", "datasource", "filename", "address", "addr", "network address");
        if (behavior == DatabaseBehavior.Sqlite)
        {
            var file = server.Length == 0 ? null : behavior.FileOf(connection);
            var isShared = Find("cache").Equals("shared", StringComparison.OrdinalIgnoreCase)
                || server.Contains("cache=shared", StringComparison.OrdinalIgnoreCase);
            var isPlainPath = !server.StartsWith("file:", StringComparison.OrdinalIgnoreCase) && !server.StartsWith('|');
            var isPrivate = file is null && (!isShared || server is "" or ":memory:");
            return new(isPlainPath ? file ?? server : server, "") { File = isPlainPath ? file : null, IsPrivate = isPrivate };
        }

        string[] host = [server.ToLowerInvariant(), Find("port") is not ("5432" or "3306") and var port ? port : ""];

        // PostgreSQL names the database after the user unless it is told otherwise.
        var defaultName = behavior == DatabaseBehavior.PostgreSql ? connection.Database : "";
        var name = CurrentDatabaseOf(connection)
            ?? (Find("database", "db", "initial catalog") is { Length: > 0 } given ? given : defaultName);
        var searchPath = Find("search path", "searchpath") is { Length: > 0 } path ? path : SearchPathOption().Match(Find("options")).Value;
        string[] database = [name, searchPath];
        return new(string.Join(':', host).TrimEnd(':'), string.Join('/', database).TrimEnd('/'));
    }

    /// <summary>Quicker than <see cref="Of"/>: connections with equal keys have the same address.</summary>
    public static Key KeyOf(DbConnection connection) =>
        new(connection.ConnectionString, CurrentDatabaseOf(connection), MemoryDatabase.Find(connection));

    public override string ToString() => $"{Server}/{Database}".TrimEnd('/');

    /// <summary>Null unless the connection is open. After <c>ChangeDatabase</c> it is not the one of the connection string.</summary>
    private static string? CurrentDatabaseOf(DbConnection connection) =>
        connection.State == System.Data.ConnectionState.Open && connection.Database is { Length: > 0 } current ? current : null;

    [GeneratedRegex(@"(?<=search[_-]path=)(\\.|\S)+")]
    private static partial Regex SearchPathOption();

    /// <summary>All that an address is worked out from.</summary>
    internal readonly record struct Key(string ConnectionString, string? CurrentDatabase, MemoryDatabase? Memory);
}
