using System.Data;
using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>All that Phased knows of how a database treats its transactions. This class itself stands for an unknown one.</summary>
[Experimental(Seams.DiagnosticId)]
public class DatabaseBehavior
{
    private static readonly DatabaseBehavior Unknown = new();

    internal DatabaseBehavior()
    {
    }

    /// <summary>PostgreSQL, through Npgsql.</summary>
    public static DatabaseBehavior PostgreSql { get; } = new PostgresBehavior();

    /// <summary>SQLite, through Microsoft.Data.Sqlite.</summary>
    public static DatabaseBehavior Sqlite { get; } = new SqliteBehavior();

    /// <summary>MySQL and MariaDB, through MySqlConnector or Oracle's driver.</summary>
    public static DatabaseBehavior MySql { get; } = new MySqlBehavior();

    /// <summary>SQL Server, through SqlClient.</summary>
    public static DatabaseBehavior SqlServer { get; } = new SqlServerBehavior();

    /// <summary>Whether its connections can take part in a <c>TransactionScope</c>.</summary>
    public virtual bool EnlistsInScopes => true;

    /// <summary>How the driver's classes begin, as <c>Npgsql</c> in <c>NpgsqlConnection</c> and <c>NpgsqlParameter</c>.</summary>
    internal virtual string DriverPrefix => "";

    /// <summary>Whether the driver throws when a scope rolls back on a broken connection, which keeps the scope from completing.</summary>
    internal virtual bool ThrowsInBrokenScopes => false;

    internal virtual StringComparison SavepointNames => StringComparison.OrdinalIgnoreCase;

    /// <summary>Whether a commit that fails leaves the transaction open, so that a second one can succeed.</summary>
    internal virtual bool SurvivesFailedCommit => false;

    /// <summary>
    /// Whether the driver lets go of a transaction that the server has rolled back. If not, a transaction with no
    /// connection was ended by the application, in a way that nobody saw.
    /// </summary>
    internal virtual bool DropsRolledBackTransactions => true;

    private static DatabaseBehavior[] Known { get; } = [PostgreSql, Sqlite, MySql, SqlServer, new EfInMemoryBehavior()];

    /// <summary>Tells which database a connection leads to. One that is wrapped, as by a profiler, behaves as the one inside it.</summary>
    public static DatabaseBehavior Of(DbConnection connection) =>
        Find(connection.GetType(), "Connection")
        ?? Find(Unwrap(connection).GetType(), "Connection")
        ?? Find(ParameterTypeOf(connection), "Parameter")
        ?? Unknown;

    /// <summary>Returns the driver's own connection, if the wrappers around it show it.</summary>
    public static DbConnection Unwrap(DbConnection connection) => Wrappers.Innermost(connection);

    /// <summary>Whether the server answered with an error. SQLSTATE class 08 and 40003 mean that the answer was lost.</summary>
    public static bool IsRefusal(Exception? exception) =>
        SqlStateOf(exception) is { } state && !state.StartsWith("08", StringComparison.Ordinal) && state != "40003";

    /// <summary>
    /// Whether the server has refused a commit, and lives on. An error that interrupts the session, as a cancellation (classes 57 and 70)
    /// or a shutdown does, may come just after a commit.
    /// </summary>
    public static bool IsSureRefusal(Exception exception, DbConnection connection) =>
        connection.State == ConnectionState.Open && IsRefusal(exception) && SqlStateOf(exception) is not (['5', '7', ..] or ['7', '0', ..]);

    /// <summary>The SQLSTATE of an exception, or of the first of its causes that has one.</summary>
    public static string? SqlStateOf(Exception? exception) => exception switch
    {
        null => null,
        DbException { SqlState: { Length: > 0 } state } => state,
        _ => SqlStateOf(exception.InnerException),
    };

    /// <summary>The full path of the file that a writer locks as a whole. Null for a server, or a database in memory.</summary>
    public virtual string? FileOf(DbConnection connection) => null;

    /// <summary>Throws if a write on one connection would wait forever for the transaction that this flow holds on another.</summary>
    public virtual void ThrowIfLockedBy(DbConnection held, DbConnection wanted)
    {
    }

    /// <summary>Throws if the database would answer a commit by rolling back. A statement that succeeds proves the same.</summary>
    internal virtual ValueTask ThrowIfAbortedAsync(DbConnection connection, DbTransaction? transaction, Execution execution) =>
        ValueTask.CompletedTask;

    /// <summary>Returns what the database could later tell the outcome by, if it has such a thing. It throws for an aborted transaction.</summary>
    internal virtual ValueTask<ICommitWitness?> FindWitnessAsync(DbConnection connection, DbTransaction? transaction, Execution execution) =>
        ValueTask.FromResult<ICommitWitness?>(null);

    /// <summary>Whether the connection is of a driver that Phased knows, with nothing around it.</summary>
    public static bool IsKnownDriver(DbConnection connection) => Find(connection.GetType(), "Connection") is not null;

    /// <param name="connection">An open connection.</param>
    /// <param name="transaction">Its transaction, or null if it is enlisted in one of System.Transactions.</param>
    internal virtual TransactionProbe CreateProbe(DbConnection connection, DbTransaction? transaction) => new(this, connection, transaction);

    private static DatabaseBehavior? Find(Type driverType, string suffix)
    {
        var name = driverType.Name.AsSpan();
        foreach (var database in Known)
        {
            if (name.EndsWith(suffix) && name[..^suffix.Length].SequenceEqual(database.DriverPrefix))
            {
                return database;
            }
        }

        return null;
    }

    /// <summary>A wrapper that hides its connection still hands out the driver's parameters, since the driver takes no others.</summary>
    private static Type ParameterTypeOf(DbConnection connection)
    {
        using var command = connection.CreateCommand();
        return command.CreateParameter().GetType();
    }
}
