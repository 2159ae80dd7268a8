using System.Data.Common;
using System.Diagnostics;
using Microsoft.Data.SqlClient;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Storage;
using MySqlConnector;
using Npgsql;

namespace Phased.Tests.Support;

public enum Store
{
    Sqlite,
    Postgres,
    MariaDb,
    MySql,
    SqlServer,
}

public static class StoreExtensions
{
    /// <summary>Whether it is MySQL or MariaDB, which share a driver and an EF provider.</summary>
    public static bool IsMySqlFamily(this Store store) => store is Store.MariaDb or Store.MySql;

    /// <summary>What EF's provider for MySQL and MariaDB must be told of the server.</summary>
    public static ServerVersion MySqlVersion(this Store store) => store switch
    {
        Store.MariaDb => new MariaDbServerVersion(new Version(10, 11)),
        Store.MySql => new MySqlServerVersion(new Version(8, 4)),
        _ => throw new ArgumentException($"{store} is neither MySQL nor MariaDB.", nameof(store)),
    };
}

/// <summary>A new, empty database that is dropped when disposed.</summary>
public abstract class TestDatabase : IAsyncDisposable
{
    /// <summary>All but SQL Server, which <c>eng/servers</c> cannot run.</summary>
    public static Store[] LocalStores { get; } = [Store.Sqlite, Store.Postgres, Store.MariaDb, Store.MySql];

    public abstract Store Store { get; }

    public abstract string ConnectionString { get; }

    /// <summary>Creates a temporary SQLite file or a database on the shared server. Skips the test if that server is not set.</summary>
    public static Task<TestDatabase> CreateAsync(Store store) => store switch
    {
        Store.Sqlite => Task.FromResult<TestDatabase>(new SqliteFile()),
        Store.Postgres => new PostgresDatabase(Servers.Require(Server.Postgres)).CreateAsync(),
        Store.MariaDb => new MySqlDatabase(store, Servers.Require(Server.MariaDb)).CreateAsync(),
        Store.MySql => new MySqlDatabase(store, Servers.Require(Server.MySql)).CreateAsync(),
        Store.SqlServer => new SqlServerDatabase(Servers.RequireSqlServer()).CreateAsync(),
        _ => throw new UnreachableException(),
    };

    /// <summary>Creates a database on a private server, which must be running when the database is disposed.</summary>
    public static Task<TestDatabase> CreateAsync(PrivateServer server) => server.Kind switch
    {
        Server.Postgres => new PostgresDatabase(server.Address).CreateAsync(),
        Server.MariaDb => new MySqlDatabase(Store.MariaDb, server.Address).CreateAsync(),
        Server.MySql => new MySqlDatabase(Store.MySql, server.Address).CreateAsync(),
        _ => throw new ArgumentException($"{server.Kind} is not a database server.", nameof(server)),
    };

    /// <summary>Points a context at this database: <c>services.AddDbContext&lt;ShopDb&gt;(database.Configure)</c>.</summary>
    public abstract void Configure(DbContextOptionsBuilder options);

    /// <summary>Gives a context that is pointed at this database an execution strategy.</summary>
    public abstract void UseStrategy(DbContextOptionsBuilder options, Func<ExecutionStrategyDependencies, IExecutionStrategy> create);

    /// <summary>Returns a connection of its own, not yet open.</summary>
    public abstract DbConnection CreateConnection();

    public abstract ValueTask DisposeAsync();

    private sealed class SqliteFile : TestDatabase
    {
        private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("phased-sqlite-");

        public override Store Store => Store.Sqlite;

        public override string ConnectionString =>
            new SqliteConnectionStringBuilder { DataSource = Path.Combine(_folder.FullName, "test.db") }.ConnectionString;

        public override void Configure(DbContextOptionsBuilder options) => options.UseSqlite(ConnectionString);

        public override void UseStrategy(DbContextOptionsBuilder options, Func<ExecutionStrategyDependencies, IExecutionStrategy> create) =>
            options.UseSqlite(provider => provider.ExecutionStrategy(create));

        public override SqliteConnection CreateConnection() => new(ConnectionString);

        public override ValueTask DisposeAsync()
        {
            using var connection = CreateConnection();
            SqliteConnection.ClearPool(connection);
            _folder.Delete(recursive: true);
            return ValueTask.CompletedTask;
        }
    }

    private abstract class ServerDatabase : TestDatabase
    {
        protected string Name { get; } = $"phased_{Guid.NewGuid():N}";

        public async Task<TestDatabase> CreateAsync()
        {
            await AdministerAsync($"create database {Name}");
            return this;
        }

        /// <summary>Never pooled, so that it works after the server has restarted.</summary>
        protected abstract DbConnection CreateServerConnection();

        protected async Task AdministerAsync(string sql)
        {
            await using var connection = CreateServerConnection();
            await connection.OpenAsync();
            await using var command = connection.CreateCommand();
            command.CommandText = sql;
            command.CommandTimeout = 120;
            await command.ExecuteNonQueryAsync();
        }
    }

    private sealed class PostgresDatabase(string server) : ServerDatabase
    {
        public override Store Store => Store.Postgres;

        public override string ConnectionString => new NpgsqlConnectionStringBuilder(server) { Database = Name }.ConnectionString;

        public override void Configure(DbContextOptionsBuilder options) => options.UseNpgsql(ConnectionString);

        public override void UseStrategy(DbContextOptionsBuilder options, Func<ExecutionStrategyDependencies, IExecutionStrategy> create) =>
            options.UseNpgsql(provider => provider.ExecutionStrategy(create));

        public override NpgsqlConnection CreateConnection() => new(ConnectionString);

        public override async ValueTask DisposeAsync()
        {
            await using var connection = CreateConnection();
            NpgsqlConnection.ClearPool(connection);
            await AdministerAsync($"drop database if exists {Name} with (force)");
        }

        protected override NpgsqlConnection CreateServerConnection() =>
            new(new NpgsqlConnectionStringBuilder(server) { Pooling = false, Enlist = false }.ConnectionString);
    }

    private sealed class SqlServerDatabase(string server) : ServerDatabase
    {
        public override Store Store => Store.SqlServer;

        public override string ConnectionString => new SqlConnectionStringBuilder(server) { InitialCatalog = Name }.ConnectionString;

        public override void Configure(DbContextOptionsBuilder options) => options.UseSqlServer(ConnectionString);

        public override void UseStrategy(DbContextOptionsBuilder options, Func<ExecutionStrategyDependencies, IExecutionStrategy> create) =>
            options.UseSqlServer(provider => provider.ExecutionStrategy(create));

        public override SqlConnection CreateConnection() => new(ConnectionString);

        public override async ValueTask DisposeAsync()
        {
            await using var connection = CreateConnection();
            SqlConnection.ClearPool(connection);
            await AdministerAsync($"alter database {Name} set single_user with rollback immediate; drop database {Name}");
        }

        protected override SqlConnection CreateServerConnection() =>
            new(new SqlConnectionStringBuilder(server) { Pooling = false, Enlist = false }.ConnectionString);
    }

    private sealed class MySqlDatabase(Store store, string server) : ServerDatabase
    {
        // EF's provider needs these two settings, and cannot add them to a connection that it is given open.
        public override string ConnectionString =>
            new MySqlConnectionStringBuilder(server) { Database = Name, AllowUserVariables = true, UseAffectedRows = false }.ConnectionString;

        public override Store Store => store;

        public override void Configure(DbContextOptionsBuilder options) => options.UseMySql(ConnectionString, store.MySqlVersion());

        public override void UseStrategy(DbContextOptionsBuilder options, Func<ExecutionStrategyDependencies, IExecutionStrategy> create) =>
            options.UseMySql(ConnectionString, store.MySqlVersion(), provider => provider.ExecutionStrategy(create));

        public override MySqlConnection CreateConnection() => new(ConnectionString);

        public override async ValueTask DisposeAsync()
        {
            await using var connection = CreateConnection();
            await MySqlConnection.ClearPoolAsync(connection);
            await AdministerAsync($"drop database if exists {Name}");
        }

        protected override MySqlConnection CreateServerConnection() =>
            new(new MySqlConnectionStringBuilder(server) { Pooling = false, AutoEnlist = false }.ConnectionString);
    }
}
