using System.Data;
using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using Microsoft.Data.SqlClient;

namespace Phased.Outbox.Tests;

/// <summary>A connection that keeps its commands and sends none. Like a server with <c>NOCOUNT</c> on, it counts no rows.</summary>
public sealed class ScriptedSqlServer : DbConnection
{
    public List<(string Text, SqlParameter[] Parameters)> Commands { get; } = [];

    /// <summary>The rows with which it answers a query.</summary>
    public Func<string, object?[][]> Answer { get; set; } = _ => [];

    [AllowNull]
    public override string ConnectionString { get; set; } = "Server=scripted;Database=shop";

    public override string Database => "shop";

    public override string DataSource => "scripted";

    public override string ServerVersion => "13.0";

    public override ConnectionState State => ConnectionState.Open;

    public override void ChangeDatabase(string databaseName) => throw new NotSupportedException();

    public override void Close()
    {
    }

    public override void Open()
    {
    }

    protected override DbTransaction BeginDbTransaction(IsolationLevel isolationLevel) => new Transaction(this);

    protected override DbCommand CreateDbCommand() => new Command(this);

    private sealed class Transaction(DbConnection connection) : DbTransaction
    {
        public override IsolationLevel IsolationLevel => IsolationLevel.ReadCommitted;

        protected override DbConnection DbConnection => connection;

        public override void Commit()
        {
        }

        public override void Rollback()
        {
        }
    }

    private sealed class Command(ScriptedSqlServer server) : DbCommand
    {
        [AllowNull]
        public override string CommandText { get; set; } = "";

        public override int CommandTimeout { get; set; }

        public override CommandType CommandType { get; set; }

        public override bool DesignTimeVisible { get; set; }

        public override UpdateRowSource UpdatedRowSource { get; set; }

        protected override DbConnection? DbConnection { get; set; } = server;

        protected override DbTransaction? DbTransaction { get; set; }

        protected override DbParameterCollection DbParameterCollection { get; } = new SqlCommand().Parameters;

        public override void Cancel() => throw new NotSupportedException();

        public override void Prepare() => throw new NotSupportedException();

        public override object ExecuteScalar() => throw new NotSupportedException();

        public override int ExecuteNonQuery()
        {
            ExecuteReader().Dispose();
            return -1;
        }

        protected override DbParameter CreateDbParameter() => new SqlParameter();

        protected override DbDataReader ExecuteDbDataReader(CommandBehavior behavior)
        {
            server.Commands.Add((CommandText, [.. Parameters.Cast<SqlParameter>()]));
            var rows = server.Answer(CommandText);
            var table = new DataTable();
            table.Columns.AddRange([.. (rows.FirstOrDefault() ?? []).Select(_ => new DataColumn { DataType = typeof(object) })]);
            Array.ForEach(rows, row => table.Rows.Add(row));
            return table.CreateDataReader();
        }
    }
}
