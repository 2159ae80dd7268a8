using System.Data.Common;
using Dapper;

namespace Phased.Outbox.Node;

/// <summary>The kinds of transaction that a writer takes in turn.</summary>
public enum Manner
{
    /// <summary>The caller has a <c>TransactionScope</c>.</summary>
    InScope,

    /// <summary>A transaction that is begun and committed by hand.</summary>
    Explicit,

    /// <summary>A bare save, or a unit of work. It always commits.</summary>
    Usual,
}

public interface IData
{
    Task CreateTablesAsync();

    Task WriteAsync(Fact fact, object[] payloads, Manner manner, bool commits);

    /// <summary>In a transaction of its own.</summary>
    Task StoreAsync(Call made);

    /// <summary>In the observer's transaction.</summary>
    Task AddAsync(Call made, DbTransaction transaction);
}

public sealed class EfData(NodeDb db, IEvent<object> events) : IData
{
    public Task CreateTablesAsync() => db.Database.EnsureCreatedAsync();

    public async Task WriteAsync(Fact fact, object[] payloads, Manner manner, bool commits)
    {
        await using var transaction = manner == Manner.Explicit ? await db.Database.BeginTransactionAsync() : null;
        db.Add(fact);
        foreach (var payload in payloads)
        {
            await events.FireAsync(payload);
        }

        await db.SaveChangesAsync();
        if (commits && transaction is not null)
        {
            await transaction.CommitAsync();
        }
    }

    public Task StoreAsync(Call made)
    {
        db.Add(made);
        return db.SaveChangesAsync();
    }

    public Task AddAsync(Call made, DbTransaction transaction) => Task.FromResult(db.Add(made));
}

public sealed class DapperData(DbDataSource source, ITransactions transactions, IEvent<object> events) : IData
{
    private const string InsertCall = "insert into calls (observer, fact, key, number) values (@Observer, @Fact, @Key, @Number)";

    public async Task CreateTablesAsync()
    {
        await using var connection = source.CreateConnection();
        await connection.ExecuteAsync("""
            create table facts (id uuid primary key);
            create table calls (id bigint generated always as identity primary key, observer text, fact uuid, key text, number integer)
            """);
    }

    public async Task WriteAsync(Fact fact, object[] payloads, Manner manner, bool commits)
    {
        await using var connection = source.CreateConnection();
        async Task InsertAndFireAsync()
        {
            await connection.ExecuteAsync("insert into facts values (@Id)", fact, transactions.Current?.DbTransaction);
            foreach (var payload in payloads)
            {
                await events.FireAsync(payload);
            }
        }

        await using var transaction = manner == Manner.Explicit ? await transactions.For(connection).BeginAsync() : null;
        await (manner == Manner.Usual ? transactions.For(connection).RunAsync((_, _) => InsertAndFireAsync()) : InsertAndFireAsync());
        if (commits && transaction is not null)
        {
            await transaction.CommitAsync();
        }
    }

    public async Task StoreAsync(Call made)
    {
        await using var connection = source.CreateConnection();
        await connection.ExecuteAsync(InsertCall, made);
    }

    public Task AddAsync(Call made, DbTransaction transaction) => transaction.Connection!.ExecuteAsync(InsertCall, made, transaction);
}
