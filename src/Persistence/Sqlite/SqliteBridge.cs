using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>
/// Makes a SQLite database take part in a System.Transactions transaction, which its provider does not: one connection and
/// transaction get all the commands that contexts send, and end as the ambient transaction does.
/// </summary>
internal sealed class SqliteBridge : IScopeBridge, IPromotableSinglePhaseNotification, IDisposable
{
    private readonly PhasedLog _log;
    private readonly object _database;
    private readonly DbContext _owner;
    private readonly IDisposable _writer;
    private readonly IDisposable? _turn;

    private SqliteBridge(HookedContext context, object database, IDisposable? turn)
    {
        _log = context.Core.Log;
        _database = database;
        _owner = new DbContext(OptionsLike(context));
        _writer = SqliteLocks.Of(context).CountWriter();
        _turn = turn;
    }

    public DbConnection Connection { get; private set; } = null!;

    public DbTransaction Transaction { get; private set; } = null!;

    public static SqliteBridge Open(HookedContext context, AmbientTransaction ambient)
    {
        if (ContextParticipant.Of(ambient, context.Registry).Ambient.HasServer)
        {
            throw TwoDatabases(context);
        }

        var database = DatabaseOf(context) ?? throw new InvalidOperationException(
            $"{context.Name} cannot join a TransactionScope: its SQLite database is in memory, where only its own connection " +
            "can see it. Use a file, give UseSqlite one open connection, or use Database.BeginTransaction.");
        SqliteLocks.ThrowIfHeld(context);

        var turn = database is DbConnection shared ? ConnectionTurns.Of(shared).TakeAsync(context, Execution.Synchronous).Finish() : null;
        var bridge = new SqliteBridge(context, database, turn);
        try
        {
            bridge.Begin();
            return ambient.Transaction.EnlistPromotableSinglePhase(bridge) ? bridge : throw TwoDatabases(context);
        }
        catch
        {
            bridge.Dispose();
            throw;
        }
    }

    public void ThrowIfOtherDatabase(HookedContext context)
    {
        if (context.EmbeddedDatabase is null || !_database.Equals(DatabaseOf(context)))
        {
            throw TwoDatabases(context);
        }
    }

    public void Initialize()
    {
    }

    public void SinglePhaseCommit(SinglePhaseEnlistment singlePhaseEnlistment)
    {
        Exception? failure = null;
        try
        {
            Transaction.Commit();
        }
        catch (Exception exception)
        {
            failure = exception;
        }

        // Closed first, so that the file is free when observers hear the outcome.
        Dispose();
        if (failure is null)
        {
            singlePhaseEnlistment.Committed();
        }
        else
        {
            singlePhaseEnlistment.Aborted(failure);
        }
    }

    public void Rollback(SinglePhaseEnlistment singlePhaseEnlistment)
    {
        Dispose();
        singlePhaseEnlistment.Aborted();
    }

    public byte[] Promote() => throw new TransactionPromotionException(
        $"The SQLite database '{Connection.DataSource}' must be the only database in its TransactionScope: it cannot take part in a " +
        "distributed transaction.");

    /// <summary>The path of a file, the one connection of a database in memory, or the settings of one in the shared cache.</summary>
    private static object? DatabaseOf(HookedContext context)
    {
        var connection = context.DbConnection;
        if ((DatabaseBehavior.Sqlite.FileOf(connection) ?? (object?)context.MemoryDatabase?.Connection) is { } database)
        {
            return database;
        }

        var settings = connection.ConnectionString.Replace(" ", "", StringComparison.Ordinal);
        var isShared = settings.Contains("cache=shared", StringComparison.OrdinalIgnoreCase)
            && !settings.Contains("=:memory:", StringComparison.Ordinal);
        return isShared ? settings : null;
    }

    private static InvalidOperationException TwoDatabases(HookedContext context) => new(
        $"{context.Name} cannot join this TransactionScope, which already covers another database. A SQLite file must " +
        "be the only database in its scope, or the transaction would have to be distributed. Give each database a " +
        "scope of its own.");

    /// <summary>A connection that EF makes has EF's SQL functions, and goes through the application's interceptors.</summary>
    private static DbContextOptions OptionsLike(HookedContext context)
    {
        var options = (DbContextOptions)context.Db.GetService<IDbContextOptions>();
        var provider = RelationalOptionsExtension.Extract(options);
        var extensions = options.Extensions.ToDictionary(extension => extension.GetType());
        if (context.MemoryDatabase is null)
        {
            extensions[provider.GetType()] = provider.WithConnection(null).WithConnectionString(context.Connection.ConnectionString);
        }

        return new DbContextOptionsBuilder(new DbContextOptions<DbContext>(extensions)).UseModel(context.Db.Model).Options;
    }

    private void Begin()
    {
        using var outside = AmbientTransactions.Suppress();
        _owner.Database.OpenConnection();
        Connection = _owner.Database.GetDbConnection();
        Transaction = Connection.BeginTransaction();
    }

    /// <summary>
    /// Closing rolls back what was not committed. It may be on a timer's thread, where an exception would end the process.
    /// </summary>
    public void Dispose()
    {
        _writer.Dispose();
        try
        {
            if (_database is DbConnection)
            {
                // The application's own connection stays open.
                Transaction?.Dispose();
            }

            _owner.Dispose();
        }
        catch (Exception exception)
        {
            _log.BridgeNotClosed(exception);
        }

        _turn?.Dispose();
    }
}
