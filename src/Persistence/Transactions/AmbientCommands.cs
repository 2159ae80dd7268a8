using System.Data;
using System.Data.Common;
using System.Reflection;

namespace Phased;

/// <summary>Follows the commands that contexts send in one System.Transactions transaction.</summary>
internal sealed class AmbientCommands(AmbientTransaction transaction)
{
    private const BindingFlags Hidden = BindingFlags.Instance | BindingFlags.NonPublic;

    // The status with which the server ends each reply, as its protocol defines it.
    private const byte FailedTransaction = (byte)'E';

    private readonly Lock _gate = new();
    private NamedContext? _server;
    private bool _isPostgres;
    private object? _connector;
    private EarlyEnd _earlyEnd;
    private bool _hasLastCommandFailed;

    public SqliteBridge? Bridge { get; private set; }

    public void Route(ContextSession session, DbCommand command)
    {
        // An open connection would go on outside the transaction, and store what the events have been told is lost.
        if (transaction.Outcome == TransactionOutcome.RolledBack)
        {
            throw Refusals.Aborted(session.Registration.Name);
        }

        if (_earlyEnd != EarlyEnd.None)
        {
            throw Refusals.EndedEarly(transaction, _earlyEnd);
        }

        _hasLastCommandFailed = false;
        Enrolment.Of(transaction, session.Registration.Registry).Add(session);
        if (session.IsSqlite)
        {
            BridgeFor(session).Route(command);
            return;
        }

        if (_server is { IsGone: false } && _server.Session == session)
        {
            return;
        }

        _server = Bridge is null ? new NamedContext(session) : throw TwoDatabases(session);
        _isPostgres = Databases.IsPostgres(session.Connection.DbConnection);
        if (_connector is null && _isPostgres)
        {
            var connection = Wrappers.Innermost(session.Connection.DbConnection);
            connection.StateChange += NoteConnector;
            NoteConnector(connection, null);
        }
    }

    /// <summary>Dooms the transaction if a failed statement has ended it in the database. It never throws.</summary>
    public async ValueTask OnErrorAsync(ContextSession session, Exception error, bool async)
    {
        _hasLastCommandFailed = Databases.SqlStateOf(error) is not null;
        try
        {
            var connection = session.Connection.DbConnection;
            var end = await Databases.BehaviorOf(connection).CreateProbe(connection, transaction: null).AskAsync(error, async).ConfigureAwait(false);
            if (end is EarlyEnd.RolledBack or EarlyEnd.Unknown)
            {
                _earlyEnd = end;
                transaction.Doom(Refusals.EndedEarly(transaction, end));
            }
        }
        catch (Exception exception)
        {
            session.Bus.Logger.NotProbed(exception);
        }
    }

    public SqliteBridge BridgeFor(ContextSession session)
    {
        lock (_gate)
        {
            Bridge ??= _server is null ? SqliteBridge.Open(session, transaction) : null;
            return Bridge?.Serves(session) == true ? Bridge : throw TwoDatabases(session);
        }
    }

    /// <summary>
    /// Throws if PostgreSQL would answer the commit by rolling back. Sending a statement, as a database transaction does,
    /// may need a second connection here, which would make the transaction a prepared one. So the driver is asked what
    /// the server last said, and the statement is only for a driver that no longer shows that.
    /// </summary>
    public async ValueTask VerifyAsync(bool async, CancellationToken cancellationToken)
    {
        if (_connector?.GetType().GetProperty("TransactionStatus", Hidden)?.GetValue(_connector) is Enum status)
        {
            if (Convert.ToByte(status, provider: null) == FailedTransaction)
            {
                throw StatementFailed();
            }
        }
        else if (_server is { IsGone: false, Session.Connection: var connection } && _isPostgres)
        {
            _ = async ? await connection.OpenAsync(cancellationToken).ConfigureAwait(false) : connection.Open();
            try
            {
                await PostgresBehavior.Instance.VerifyAsync(connection.DbConnection, transaction: null, async, cancellationToken).ConfigureAwait(false);
            }
            finally
            {
                connection.Close();
            }
        }
        else if (_isPostgres && _hasLastCommandFailed)
        {
            throw StatementFailed();
        }
    }

    private static InvalidOperationException StatementFailed() => new(
        "The transaction was rolled back: one of its statements failed, after which PostgreSQL refuses to commit (25P02). " +
        "Let that exception end the scope, or run the statement in a transaction of its own.");

    private static InvalidOperationException TwoDatabases(ContextSession session) => new(
        $"{session.Registration.Name} cannot join this TransactionScope, which already covers another database. A SQLite file must be the only " +
        "database in its scope, or the transaction would have to be distributed. Give each database a scope of its own.");

    private void NoteConnector(object sender, StateChangeEventArgs? change)
    {
        if (sender is DbConnection { State: ConnectionState.Open } connection)
        {
            connection.StateChange -= NoteConnector;
            _connector = connection.GetType().GetProperty("Connector", Hidden)?.GetValue(connection);
        }
    }
}
