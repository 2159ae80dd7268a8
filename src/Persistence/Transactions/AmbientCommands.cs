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
    private bool _hasLastCommandFailed;

    public SqliteBridge? Bridge { get; private set; }

    public void Route(ContextSession session, DbCommand command)
    {
        // An open connection would go on outside the transaction, and store what the events have been told is lost.
        if (transaction.Outcome == TransactionOutcome.RolledBack)
        {
            throw TransactionErrors.Aborted(session.Registration.Name);
        }

        transaction.ThrowIfEndedEarly();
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
        _isPostgres = DatabaseBehavior.Of(session.Connection.DbConnection) == DatabaseBehavior.PostgreSql;
        if (_connector is null && _isPostgres)
        {
            var connection = DatabaseBehavior.Unwrap(session.Connection.DbConnection);
            connection.StateChange += NoteConnector;
            NoteConnector(connection, null);
        }
    }

    public void OnError(Exception error) => _hasLastCommandFailed = DatabaseBehavior.SqlStateOf(error) is not null;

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
    public async ValueTask VerifyAsync(Execution execution)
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
            _ = execution.IsAsynchronous ? await connection.OpenAsync(execution.CancellationToken).ConfigureAwait(false) : connection.Open();
            try
            {
                await transaction.VerifyAsync(connection.DbConnection, execution).ConfigureAwait(false);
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
