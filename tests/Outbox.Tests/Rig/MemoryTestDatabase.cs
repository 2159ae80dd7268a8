using System.Data.Common;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Outbox.Tests;

/// <summary>The ways in which applications' tests keep a database in memory.</summary>
public enum MemoryKind
{
    EfProvider,
    OneConnection,
    SharedCache,
}

public sealed class MemoryTestDatabase : TestDatabase
{
    private readonly string _name = Guid.NewGuid().ToString();
    private readonly MemoryKind _kind;
    private readonly SqliteConnection _kept;

    public MemoryTestDatabase(MemoryKind kind)
    {
        _kind = kind;
        _kept = new(ConnectionString);
        _kept.Open();
    }

    public override Store Store => Store.Sqlite;

    public override string ConnectionString => _kind == MemoryKind.SharedCache ? $"Data Source={_name};Mode=Memory;Cache=Shared" : "Data Source=:memory:";

    public override void Configure(DbContextOptionsBuilder options) => _ = _kind switch
    {
        MemoryKind.EfProvider => options.UseInMemoryDatabase(_name),
        MemoryKind.OneConnection => options.UseSqlite(_kept),
        _ => options.UseSqlite(ConnectionString),
    };

    public override void UseStrategy(DbContextOptionsBuilder options, Func<ExecutionStrategyDependencies, IExecutionStrategy> create) =>
        throw new NotSupportedException("No test in memory has a strategy.");

    public override DbConnection CreateConnection() =>
        _kind == MemoryKind.SharedCache ? new SqliteConnection(ConnectionString) : throw new NotSupportedException("No second connection leads there.");

    public override ValueTask DisposeAsync() => _kept.DisposeAsync();
}
