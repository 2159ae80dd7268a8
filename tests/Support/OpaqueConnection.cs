using System.Data;
using System.Data.Common;
using System.Diagnostics.CodeAnalysis;

namespace Phased.Tests.Support;

/// <summary>
/// Wraps a real connection, and shows nothing of it. Like SqlClient, it lets go of a transaction that the server has
/// rolled back, and sends later commands without it.
/// </summary>
public sealed class OpaqueConnection(DbConnection inner) : DbConnection
{
    private OpaqueTransaction? _transaction;

    [AllowNull]
    public override string ConnectionString { get => inner.ConnectionString; set => inner.ConnectionString = value; }

    public override string Database => inner.Database;

    public override string DataSource => inner.DataSource;

    public override string ServerVersion => inner.ServerVersion;

    public override ConnectionState State => inner.State;

    /// <summary>Awaited before an asynchronous commit returns, with its token.</summary>
    public Func<CancellationToken, Task>? AfterCommit { get; init; }

    /// <summary>Ends the transaction as a deadlock would on SQL Server.</summary>
    public void RollBackAsTheServer() => _transaction!.Rollback();

    public override void ChangeDatabase(string databaseName) => inner.ChangeDatabase(databaseName);

    public override void Close() => inner.Close();

    public override void Open() => inner.Open();

    public override void EnlistTransaction(System.Transactions.Transaction? transaction) => inner.EnlistTransaction(transaction);

    protected override DbTransaction BeginDbTransaction(IsolationLevel isolationLevel) => _transaction = new(this, inner.BeginTransaction(isolationLevel));

    protected override DbCommand CreateDbCommand() => new OpaqueCommand(inner.CreateCommand()) { Connection = this };

    protected override void Dispose(bool disposing)
    {
        inner.Dispose();
        base.Dispose(disposing);
    }

    private sealed class OpaqueTransaction(OpaqueConnection connection, DbTransaction inner) : DbTransaction
    {
        private bool _hasEnded;

        public override IsolationLevel IsolationLevel => inner.IsolationLevel;

        internal DbTransaction? Live => _hasEnded ? null : inner;

        protected override DbConnection? DbConnection => _hasEnded ? null : connection;

        public override void Commit()
        {
            inner.Commit();
            _hasEnded = true;
        }

        public override async Task CommitAsync(CancellationToken cancellationToken = default)
        {
            await base.CommitAsync(cancellationToken);
            await (connection.AfterCommit?.Invoke(cancellationToken) ?? Task.CompletedTask);
        }

        public override void Rollback()
        {
            inner.Rollback();
            _hasEnded = true;
        }

        protected override void Dispose(bool disposing)
        {
            inner.Dispose();
            base.Dispose(disposing);
        }
    }

    private sealed class OpaqueCommand(DbCommand inner) : DbCommand
    {
        [AllowNull]
        public override string CommandText { get => inner.CommandText; set => inner.CommandText = value; }

        public override int CommandTimeout { get => inner.CommandTimeout; set => inner.CommandTimeout = value; }

        public override CommandType CommandType { get => inner.CommandType; set => inner.CommandType = value; }

        public override bool DesignTimeVisible { get; set; }

        public override UpdateRowSource UpdatedRowSource { get; set; }

        protected override DbConnection? DbConnection { get; set; }

        protected override DbTransaction? DbTransaction { get; set; }

        protected override DbParameterCollection DbParameterCollection => inner.Parameters;

        public override void Cancel() => inner.Cancel();

        public override int ExecuteNonQuery() => Ready().ExecuteNonQuery();

        public override object? ExecuteScalar() => Ready().ExecuteScalar();

        public override void Prepare() => Ready().Prepare();

        protected override DbParameter CreateDbParameter() => inner.CreateParameter();

        protected override DbDataReader ExecuteDbDataReader(CommandBehavior behavior) => Ready().ExecuteReader(behavior);

        private DbCommand Ready()
        {
            inner.Transaction = ((OpaqueTransaction?)DbTransaction)?.Live;
            return inner;
        }
    }
}
