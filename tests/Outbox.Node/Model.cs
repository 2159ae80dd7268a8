using System.ComponentModel.DataAnnotations.Schema;
using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore;

namespace Phased.Outbox.Node;

/// <summary>Business data: it exists exactly if the transaction that fired its event committed.</summary>
[Table("facts")]
public sealed record Fact([property: Column("id")] Guid Id);

/// <summary>One call of an observer that got as far as to be stored.</summary>
[Table("calls")]
public sealed record Call(
    [property: Column("id")] long Id,
    [property: Column("observer")] string Observer,
    [property: Column("fact")] Guid Fact,
    [property: Column("key")] string Key,
    [property: Column("number")] int Number);

public sealed record Happened(Guid Fact);

public sealed record Stepped(Guid Fact, string OrderKey, int Number) : IOrderedEvent;

public sealed record Swallowed(int Number, bool IsPoison);

public sealed class NodeDb(DbContextOptions<NodeDb> options) : DbContext(options)
{
    public DbSet<Fact> Facts => Set<Fact>();

    public DbSet<Call> Calls => Set<Call>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class Observers(IData data)
{
    public Task Plain([ObservesAsync(Durable = true, Concurrency = 4, MaxAttempts = 100)] Happened e) =>
        data.StoreAsync(new Call(0, "plain", e.Fact, "", 0));

    [Transactional]
    public Task Once([ObservesAsync(Durable = true, Concurrency = 2, MaxAttempts = 100)] Happened e, DbTransaction transaction) =>
        data.AddAsync(new Call(0, "once", e.Fact, "", 0), transaction);

    public Task InOrder([ObservesAsync(Durable = true, Concurrency = 2, MaxAttempts = 100)] Stepped e) =>
        data.StoreAsync(new Call(0, "in order", e.Fact, e.OrderKey, e.Number));

    [Transactional]
    public Task OnceInOrder([ObservesAsync(Durable = true, Concurrency = 2, MaxAttempts = 100)] Stepped e, DbTransaction transaction) =>
        data.AddAsync(new Call(0, "once in order", e.Fact, e.OrderKey, e.Number), transaction);

    /// <summary>The innocent ones take a while, so that they are running whenever the poison is.</summary>
    public async Task Swallow([ObservesAsync(Durable = true, Concurrency = 8, MaxAttempts = 1)] Swallowed e)
    {
        await Task.Delay(e.IsPoison ? 20 : 60);
        if (e.IsPoison)
        {
            Process.GetCurrentProcess().Kill();
        }

        await data.StoreAsync(new Call(0, "swallow", Guid.Empty, "", e.Number));
    }
}
