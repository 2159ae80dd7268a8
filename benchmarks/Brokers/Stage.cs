using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Npgsql;

namespace Benchmarks.Brokers;

/// <summary>What all rows share: a database that is removed at the end, and the count of commits.</summary>
internal sealed class Stage(string postgres) : IAsyncDisposable
{
    /// <summary>How many transactions run at once on each side.</summary>
    public const int Workers = 8;

    public const int Batch = 100;

    /// <summary>What Phased's default comes to with that many workers.</summary>
    public const int Prefetch = 40;

    private Tally? _tally;
    private long _sent;
    private long _commits;

    public static ParallelOptions AllWorkers => new() { MaxDegreeOfParallelism = Workers };

    public string Name { get; } = $"phased_benchmark_{Guid.NewGuid():N}";

    public long Commits => Volatile.Read(ref _commits);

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

    public Func<Tally, int, Task> Counting(Func<int, Task> send) => (tally, count) =>
    {
        _tally = tally;
        return SendAsync(count, send);
    };

    public Task SendAsync(int count, Func<int, Task> send)
    {
        _sent += count;
        return send(count);
    }

    public void CountCommit()
    {
        Interlocked.Increment(ref _commits);
        _tally?.HitInBackground();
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
    }
}
