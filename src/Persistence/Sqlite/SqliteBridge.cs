using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>
/// Makes a SQLite file take part in a System.Transactions transaction, which its provider does not: one connection and
/// transaction get all the commands that contexts send, and end as the ambient transaction does.
/// </summary>
internal sealed class SqliteBridge : IPromotableSinglePhaseNotification, IDisposable
{
    private readonly ContextRegistry _registry;
    private readonly DbContext _owner;
    private readonly string _path;

    private SqliteBridge(ContextSession session, string path)
    {
        _registry = session.Registration.Registry;
        _path = path;
        _owner = new DbContext(OptionsLike(session));
    }

    public DbConnection Connection { get; private set; } = null!;

    public DbTransaction Transaction { get; private set; } = null!;

    /// <summary>Returns null if the transaction already has another database.</summary>
    public static SqliteBridge? Open(ContextSession session, AmbientTransaction ambient)
    {
        var path = DatabaseBehavior.Sqlite.FileOf(session.Connection.DbConnection) ?? throw new InvalidOperationException(
            $"{session.Registration.Name} cannot join a TransactionScope: its SQLite database is in memory, and only a file can be bridged. " +
            "Use a file, or Database.BeginTransaction.");
        session.Registration.Registry.SqliteLocks.RefuseIfHeld(session);

        var bridge = new SqliteBridge(session, path);
        var isEnlisted = false;
        try
        {
            bridge.Begin();
            isEnlisted = ambient.Transaction.EnlistPromotableSinglePhase(bridge);
            return isEnlisted ? bridge : null;
        }
        finally
        {
            if (!isEnlisted)
            {
                bridge.Dispose();
            }
        }
    }

    public bool Serves(ContextSession session) => DatabaseBehavior.Sqlite.FileOf(session.Connection.DbConnection) == _path;

    public void Route(DbCommand command) => (command.Connection, command.Transaction) = (Connection, Transaction);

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
        $"The SQLite file '{_path}' must be the only database in its TransactionScope: it cannot take part in a distributed transaction.");

    /// <summary>A connection that EF makes has EF's SQL functions, and goes through the application's interceptors.</summary>
    private static DbContextOptions OptionsLike(ContextSession session)
    {
        var options = (DbContextOptions)session.Context.GetService<IDbContextOptions>();
        var provider = RelationalOptionsExtension.Extract(options);
        var extensions = options.Extensions.ToDictionary(extension => extension.GetType());
        extensions[provider.GetType()] = provider.WithConnection(null).WithConnectionString(session.Connection.ConnectionString);
        return new DbContextOptionsBuilder(new DbContextOptions<DbContext>(extensions)).UseModel(session.Context.Model).Options;
    }

    private void Begin()
    {
        _registry.SqliteLocks.Count(1);
        using var outside = AmbientTransactions.Suppress();
        _owner.Database.OpenConnection();
        Connection = _owner.Database.GetDbConnection();
        Transaction = Connection.BeginTransaction();
    }

    /// <summary>Closing rolls back what was not committed. It may be on a timer's thread, where an exception would end the process.</summary>
    public void Dispose()
    {
        _registry.SqliteLocks.Count(-1);
        try
        {
            _owner.Dispose();
        }
        catch (Exception exception)
        {
            _registry.Core.Log.BridgeNotClosed(exception);
        }
    }
}
