using System.ComponentModel.DataAnnotations.Schema;
using Microsoft.EntityFrameworkCore;

namespace Phased.Outbox.Node;

/// <summary>The kinds of transaction that a writer chooses from.</summary>
public enum Manner
{
    /// <summary>The caller has a <c>TransactionScope</c>.</summary>
    InScope,

    /// <summary>A transaction that is begun and committed by hand.</summary>
    Explicit,

    /// <summary>A bare save, or a unit of work. It always commits.</summary>
    Usual,
}

public enum Ending
{
    Commit,
    Rollback,
}

public interface IData
{
    /// <summary>Stores the facts and fires their events in one transaction.</summary>
    Task WriteAsync(Fact[] facts, Func<Task> fire, Manner manner, Ending ending);

    /// <summary>In the observer's transaction.</summary>
    Task AddAsync(Effect[] effects, CancellationToken token);

    /// <summary>In the observer's transaction.</summary>
    Task ChangeAccountAsync(CancellationToken token);
}

[Table("accounts")]
public sealed record Account([property: Column("id")] int Id, [property: Column("balance")] long Balance);

public sealed class NodeDb(DbContextOptions<NodeDb> options) : DbContext(options)
{
    public DbSet<Fact> Facts => Set<Fact>();

    public DbSet<Effect> Effects => Set<Effect>();

    public DbSet<Account> Accounts => Set<Account>();

#if RELEASED
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
#else
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox().AddEventJournal();
#endif
}

/// <summary>An observer only tracks its changes, and leaves the save to Phased.</summary>
public sealed class EfData(NodeDb db) : IData
{
    public async Task WriteAsync(Fact[] facts, Func<Task> fire, Manner manner, Ending ending)
    {
        await using var transaction = manner == Manner.Explicit ? await db.Database.BeginTransactionAsync() : null;
        db.Facts.AddRange(facts);
        await fire();
        await db.SaveChangesAsync();
        if (ending == Ending.Commit && transaction is not null)
        {
            await transaction.CommitAsync();
        }
    }

    public Task AddAsync(Effect[] effects, CancellationToken token) => db.Effects.AddRangeAsync(effects, token);

    public Task ChangeAccountAsync(CancellationToken token) => Task.FromResult(db.Update(new Account(1, Balance: 1)));
}
