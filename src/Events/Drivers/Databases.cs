using System.Data.Common;

namespace Phased;

/// <summary>Tells which database a connection leads to, without referencing any driver.</summary>
internal static class Databases
{
    public static bool IsSqlite(DbConnection connection) => BehaviorOf(connection) is SqliteBehavior;

    public static bool IsPostgres(DbConnection connection) => BehaviorOf(connection) is PostgresBehavior;

    /// <summary>A connection that is wrapped, as by a profiler, behaves as the one inside it.</summary>
    public static DatabaseBehavior BehaviorOf(DbConnection connection) =>
        Find(connection.GetType(), "Connection")
        ?? Find(Wrappers.Innermost(connection).GetType(), "Connection")
        ?? Find(ParameterTypeOf(connection), "Parameter")
        ?? DatabaseBehavior.Unknown;

    /// <summary>Whether the connection is of a driver that Phased knows, with nothing around it.</summary>
    public static bool IsKnownDriver(DbConnection connection) => Find(connection.GetType(), "Connection") is not null;

    /// <summary>Whether the server answered with an error. SQLSTATE class 08 and 40003 mean that the answer was lost.</summary>
    public static bool IsRefusal(Exception? exception) =>
        SqlStateOf(exception) is { } state && !state.StartsWith("08", StringComparison.Ordinal) && state != "40003";

    /// <summary>The SQLSTATE of an exception, or of the first of its causes that has one.</summary>
    public static string? SqlStateOf(Exception? exception) => exception switch
    {
        null => null,
        DbException { SqlState: { Length: > 0 } state } => state,
        _ => SqlStateOf(exception.InnerException),
    };

    /// <summary>Each driver names its classes alike, as in <c>NpgsqlConnection</c> and <c>NpgsqlParameter</c>.</summary>
    private static DatabaseBehavior? Find(Type driverType, string suffix)
    {
        var name = driverType.Name.AsSpan();
        if (!name.EndsWith(suffix, StringComparison.Ordinal))
        {
            return null;
        }

        return name[..^suffix.Length] switch
        {
            "Npgsql" => PostgresBehavior.Instance,
            "Sqlite" => SqliteBehavior.Instance,
            "MySql" => MySqlBehavior.Instance,
            "Sql" => SqlServerBehavior.Instance,
            _ => null,
        };
    }

    /// <summary>A wrapper that hides its connection still hands out the driver's parameters, since the driver takes no others.</summary>
    private static Type ParameterTypeOf(DbConnection connection)
    {
        using var command = connection.CreateCommand();
        return command.CreateParameter().GetType();
    }
}
