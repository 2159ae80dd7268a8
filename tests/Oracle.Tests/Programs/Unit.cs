using System.Data.Common;
using Dapper;
using Microsoft.EntityFrameworkCore.ChangeTracking;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Oracle.Tests;

/// <summary>A context and a scope to fire from, whose operations all take either the sync or the async form.</summary>
/// <param name="services">The scope.</param>
/// <param name="db">Its context, or one from a factory.</param>
/// <param name="manner">Which forms to call.</param>
public sealed class Unit(IServiceProvider services, ShopDb db, Manner manner)
{
    public ShopDb Db => db;

    public Manner Manner => manner;

    public ITransactions Transactions => services.GetRequiredService<ITransactions>();

    /// <summary>The items that it may update and delete. No other unit touches them, so none waits for another's lock.</summary>
    public List<int> Items { get; } = [];

    /// <summary>The transaction of a plain connection, while the unit works in that instead of the context.</summary>
    public DbTransaction? Plain { get; set; }

    /// <summary>Whether an entity has raised an event since the last save.</summary>
    public bool HasRaised { get; set; }

    private IDbContextTransaction Current => db.Database.CurrentTransaction!;

    public int? ItemIn(int slot) => Items.Count == 0 ? null : Items[^(1 + (slot % Items.Count))];

    public EntityEntry<Item>? EntryOf(int? id) => db.ChangeTracker.Entries<Item>().FirstOrDefault(entry => entry.Entity.Id == id);

    public async Task<Item?> FindAsync(int id) => manner == Manner.Async ? await db.Items.FindAsync(id) : db.Items.Find(id);

    public Task FireAsync(object payload)
    {
        var events = services.GetRequiredService<IEvent<object>>();
        return Do(() => events.Fire(payload), () => events.FireAsync(payload).AsTask());
    }

    public Task SaveAsync() => Do(() => db.SaveChanges(), () => db.SaveChangesAsync());

    public Task SaveWithoutAcceptingAsync() => Do(() => db.SaveChanges(false), () => db.SaveChangesAsync(false));

    public Task ExecuteAsync(string sql) => Plain is { } plain
        ? plain.Connection!.ExecuteAsync(sql, transaction: plain)
        : Do(() => db.Database.ExecuteSqlRaw(sql), () => db.Database.ExecuteSqlRawAsync(sql));

    public Task ReloadAsync(EntityEntry entry) => Do(entry.Reload, () => entry.ReloadAsync());

    public async Task<PropertyValues?> ReadAsync(EntityEntry entry) => manner == Manner.Async ? await entry.GetDatabaseValuesAsync() : entry.GetDatabaseValues();

    public async Task<IDbContextTransaction> BeginAsync() => manner == Manner.Async ? await db.Database.BeginTransactionAsync() : db.Database.BeginTransaction();

    public Task CommitAsync() => Do(Current.Commit, () => Current.CommitAsync());

    public Task RollbackAsync() => Do(Current.Rollback, () => Current.RollbackAsync());

    public Task DisposeAsync(IDbContextTransaction transaction) => Do(transaction.Dispose, () => transaction.DisposeAsync().AsTask());

    public Task SavepointAsync(int name) => Do(() => Current.CreateSavepoint($"s{name}"), () => Current.CreateSavepointAsync($"s{name}"));

    public Task RollbackToAsync(int name) => Do(() => Current.RollbackToSavepoint($"s{name}"), () => Current.RollbackToSavepointAsync($"s{name}"));

    public Task ReleaseAsync(int name) => Do(() => Current.ReleaseSavepoint($"s{name}"), () => Current.ReleaseSavepointAsync($"s{name}"));

    /// <summary>Runs work in the context's execution strategy, which may run it again.</summary>
    public Task InStrategyAsync(Func<Task> work)
    {
        var strategy = db.Database.CreateExecutionStrategy();
        return Do(() => strategy.Execute(() => work().GetAwaiter().GetResult()), () => strategy.ExecuteAsync(work));
    }

    public void Clear()
    {
        db.ChangeTracker.Clear();
        HasRaised = false;
    }

    private Task Do(Action blocking, Func<Task> awaiting)
    {
        if (manner == Manner.Async)
        {
            return awaiting();
        }

        blocking();
        return Task.CompletedTask;
    }
}

/// <summary>Where a step runs: in which unit, and in which kind of transaction, if any.</summary>
public sealed record Place(Unit Unit, Source? Source)
{
    public List<int> Savepoints { get; } = [];

    public bool HasSavepoints => Source is Tests.Source.Explicit or Tests.Source.RunAsync;
}
