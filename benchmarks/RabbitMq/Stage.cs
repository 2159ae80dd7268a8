using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Npgsql;
using RabbitMQ.Client;

namespace Benchmarks.RabbitMq;

/// <summary>What all rows share: a database and exchanges that are removed at the end, and the count of commits.</summary>
internal sealed class Stage(string postgres, Uri broker) : IAsyncDisposable
{
    /// <summary>How many transactions run at once on each side.</summary>
    public const int Workers = 8;

    public const int Batch = 100;

    private readonly List<(string Exchange, string[] Queues)> _declared = [];
    private Tally? _tally;
    private long _sent;

    public string Name { get; } = $"phased_benchmark_{Guid.NewGuid():N}";

    public Uri Broker => broker;

    // Prepared statements and no reset between uses help every row alike.
    public string ConnectionString => field ??= new NpgsqlConnectionStringBuilder(postgres) { Database = Name, MaxAutoPrepare = 64, NoResetOnClose = true }.ConnectionString;

    public PooledDbContextFactory<ShopDb> Contexts => field ??= new(new DbContextOptionsBuilder<ShopDb>().UseNpgsql(ConnectionString).Options);

    public static Task InParallelAsync(int count, int atOnce, Func<int, Task> work) =>
        Parallel.ForAsync(0, count, new ParallelOptions { MaxDegreeOfParallelism = atOnce }, (i, _) => new(work(i)));

    public async Task SetUpAsync()
    {
        await using var db = Contexts.CreateDbContext();
        await db.Database.EnsureCreatedAsync();
    }

    public void RemoveAtEnd(string exchange, params string[] queues) => _declared.Add((exchange, queues));

    public Func<Tally, int, Task> Counting(Func<int, Task> send) => (tally, count) =>
    {
        (_tally, _sent) = (tally, _sent + count);
        return send(count);
    };

    public void CountCommit() => _tally!.HitInBackground();

    public async Task SaveReceiptWithEfAsync(Guid id)
    {
        await using var db = Contexts.CreateDbContext();
        db.Receipts.Add(new Receipt(id));
        await db.SaveChangesAsync();
    }

    public async Task SaveReceiptWithSqlAsync(Guid id)
    {
        await using var connection = new NpgsqlConnection(ConnectionString);
        await connection.OpenAsync();
        await using var insert = new NpgsqlCommand("""insert into "Receipts" ("Id") values ($1)""", connection) { Parameters = { new() { Value = id } } };
        await insert.ExecuteNonQueryAsync();
    }

    public async Task CheckAsync()
    {
        await using var db = Contexts.CreateDbContext();
        if (await db.Receipts.LongCountAsync() is var stored && stored != _sent)
        {
            throw new InvalidOperationException($"{_sent} events were sent, but {stored} receipts are stored.");
        }
    }

    public async ValueTask DisposeAsync()
    {
        await using var db = Contexts.CreateDbContext();
        await db.Database.EnsureDeletedAsync();
        await using var connection = await new ConnectionFactory { Uri = broker }.CreateConnectionAsync();
        await using var channel = await connection.CreateChannelAsync();
        foreach (var (exchange, queues) in _declared)
        {
            await channel.ExchangeDeleteAsync(exchange);
            await Task.WhenAll(queues.Select(queue => channel.QueueDeleteAsync(queue)));
        }
    }
}
