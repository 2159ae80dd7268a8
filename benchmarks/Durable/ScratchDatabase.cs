using Microsoft.EntityFrameworkCore;
using Npgsql;

namespace Benchmarks.Durable;

/// <summary>The database of one run, dropped at its end.</summary>
internal sealed class ScratchDatabase : IAsyncDisposable
{
    private readonly string _name = $"phased_benchmark_{Guid.NewGuid():N}";
    private readonly NpgsqlDataSource _server;
    private readonly NpgsqlDataSource _database;

    private ScratchDatabase(string server)
    {
        // Prepared statements and no reset between uses help every contestant alike.
        ConnectionString = new NpgsqlConnectionStringBuilder(server) { Database = _name, MaxAutoPrepare = 64, NoResetOnClose = true }.ConnectionString;
        _server = NpgsqlDataSource.Create(server);
        _database = NpgsqlDataSource.Create(ConnectionString);
    }

    public string ConnectionString { get; }

    public static async Task<ScratchDatabase> CreateAsync(string server)
    {
        var scratch = new ScratchDatabase(server);
        await RunAsync(scratch._server, $"create database {scratch._name}");
        await using var db = new OutboxDb(new DbContextOptionsBuilder<OutboxDb>().UseNpgsql(scratch.ConnectionString).Options);
        await scratch.ExecuteAsync(db.Database.GenerateCreateScript());
        return scratch;
    }

    public Task ExecuteAsync(string sql) => RunAsync(_database, sql);

    public async Task<T> ScalarAsync<T>(string sql) => (T)(await RunAsync(_database, sql))!;

    public async ValueTask DisposeAsync()
    {
        await _database.DisposeAsync();
        await RunAsync(_server, $"drop database {_name} with (force)");
        await _server.DisposeAsync();
    }

    private static async Task<object?> RunAsync(NpgsqlDataSource source, string sql)
    {
        await using var command = source.CreateCommand(sql);
        command.CommandTimeout = 300; // Some statements write a million rows.
        return await command.ExecuteScalarAsync();
    }
}
