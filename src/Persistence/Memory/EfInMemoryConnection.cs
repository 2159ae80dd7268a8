using System.Data;
using System.Data.Common;
using System.Diagnostics.CodeAnalysis;

namespace Phased;

/// <summary>
/// Stands for one database of EF's in-memory provider, wherever Phased tells databases and transactions by their connection. It is
/// always open, and runs no SQL. <see cref="DatabaseBehavior"/> knows it by the name of its class.
/// </summary>
internal sealed class EfInMemoryConnection(string name) : DbConnection
{
    [AllowNull]
    public override string ConnectionString
    {
        get => new DbConnectionStringBuilder { ["Data Source"] = DataSource, ["Database"] = name }.ConnectionString;
        set => throw NoSql();
    }

    public override string Database => name;

    public override string DataSource => "memory";

    public override string ServerVersion => "";

    public override ConnectionState State => ConnectionState.Open;

    public override void Open()
    {
    }

    public override void Close()
    {
    }

    public override void ChangeDatabase(string databaseName) => throw NoSql();

    /// <summary>Tells what is kept beside the database that this is gone, as a SQLite connection in memory does by closing.</summary>
    public void OnDeleted() => OnStateChange(new StateChangeEventArgs(ConnectionState.Open, ConnectionState.Closed));

    /// <summary>Returns what stands for a transaction. The <see cref="UndoLog"/> does its work.</summary>
    public DbTransaction NewTransaction() => new Transaction(this);

    protected override DbTransaction BeginDbTransaction(IsolationLevel isolationLevel) => throw NoSql();

    protected override DbCommand CreateDbCommand() => throw NoSql();

    private static NotSupportedException NoSql() =>
        new("The context uses EF Core's in-memory provider, which has no ADO.NET connection and runs no SQL. " +
            "Test this on SQLite in memory.");

    private sealed class Transaction(DbConnection connection) : DbTransaction
    {
        private DbConnection? _connection = connection;

        public override IsolationLevel IsolationLevel => IsolationLevel.ReadUncommitted;

        protected override DbConnection? DbConnection => _connection;

        public override void Commit() => throw NoSql();

        /// <summary>As with a driver, a transaction that has lost its connection can no longer commit.</summary>
        public override void Rollback() => _connection = null;
    }
}
