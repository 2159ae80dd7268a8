using System.Data;
using System.Data.Common;
using Dapper;
using MySqlConnector;
using Npgsql;

namespace Phased.Outbox.Tests.Crash;

/// <summary>A tenant's database, as the test sees it: directly, whatever happens to the nodes' links.</summary>
internal sealed class TenantDatabase(string name, TestDatabase database) : IAsyncDisposable
{
    private const string Tables = """
        create table facts (id bigint primary key, node integer, kind integer, subject varchar(50), step integer, due_at bigint);
        create table effects (id bigint primary key, call_id bigint, node integer, observer varchar(50), made_at bigint, fact bigint);
        create index effects_by_time on effects (made_at);
        create table accounts (id integer primary key, balance bigint);
        insert into accounts values (1, 0);
        """;

    public string Name => name;

    public bool IsMariaDb => database.Store == Store.MariaDb;

    private SqlDialect Dialect => IsMariaDb ? SqlDialect.MySql : SqlDialect.PostgreSql;

    public Task CreateTablesAsync() => QueryAsync<int>(Dialect.CreateScript() + Dialect.CreateJournalScript() + Tables);

    public NetworkLink CreateLink()
    {
        if (IsMariaDb)
        {
            var mariaDb = new MySqlConnectionStringBuilder(database.ConnectionString);
            return new NetworkLink(mariaDb.Server, (int)mariaDb.Port);
        }

        var postgres = new NpgsqlConnectionStringBuilder(database.ConnectionString);
        return new NetworkLink(postgres.Host!, postgres.Port);
    }

    /// <summary>Commands get no timeout, so that the driver cannot hide a wait that would otherwise last as long as the fault.</summary>
    public string ConnectionStringThrough(NetworkLink link)
    {
        if (IsMariaDb)
        {
            return new MySqlConnectionStringBuilder(database.ConnectionString)
            {
                Server = NetworkLink.Host,
                Port = (uint)link.Port,
                DefaultCommandTimeout = 0,

                // A node that is killed between the two phases of an XA commit would keep its locks for good.
                UseXaTransactions = false,
            }.ConnectionString;
        }

        return new NpgsqlConnectionStringBuilder(database.ConnectionString)
        {
            Host = NetworkLink.Host,
            Port = link.Port,
            CommandTimeout = 0,
            SslMode = SslMode.Disable,
            GssEncryptionMode = GssEncryptionMode.Disable,
        }.ConnectionString;
    }

    public async Task<List<T>> QueryAsync<T>(string sql)
    {
        await using var connection = database.CreateConnection();
        return [.. await connection.QueryAsync<T>(sql)];
    }

    public async Task<long> CountAsync(string from) => (await QueryAsync<long>($"select count(*) from {from}")).Single();

    public async Task<RowLocks> BeginLockingAsync()
    {
        var connection = database.CreateConnection();
        await connection.OpenAsync();

        // At MariaDB's default level, the gaps between the rows would be locked too.
        return new RowLocks(connection, await connection.BeginTransactionAsync(IsolationLevel.ReadCommitted));
    }

    /// <summary>After a restart of the server. MySqlConnector tests each pooled connection by itself.</summary>
    public void ForgetConnections()
    {
        using var connection = database.CreateConnection();
        if (connection is NpgsqlConnection postgres)
        {
            NpgsqlConnection.ClearPool(postgres);
        }
    }

    public ValueTask DisposeAsync() => database.DisposeAsync();

    public override string ToString() => $"tenant {name}";
}

/// <summary>A transaction that holds the rows that it selects until it is disposed.</summary>
internal sealed class RowLocks(DbConnection connection, DbTransaction transaction) : IAsyncDisposable
{
    /// <summary>Locks and returns those rows of the query that nobody else has locked.</summary>
    public async Task<List<T>> TakeAsync<T>(string query) =>
        [.. await connection.QueryAsync<T>($"{query} for update skip locked", transaction: transaction)];

    public ValueTask DisposeAsync() => connection.DisposeAsync();
}
