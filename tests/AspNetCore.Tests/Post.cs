using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore;

namespace Phased.Tests;

[EventName("parcel.posted")]
public sealed record ParcelPosted(string Label);

public sealed record ParcelBooked(DateTimeOffset DueAt) : IScheduledEvent;

public sealed class PostDb(DbContextOptions<PostDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

/// <summary>Refuses every parcel, quoting its label, until it is told to accept them.</summary>
public sealed class Courier
{
    public bool Accepts { get; set; }

    public ConcurrentQueue<string> Delivered { get; } = new();

    public void Deliver([ObservesAsync(Durable = true, Name = "deliver", MaxAttempts = 1)] ParcelPosted e) =>
        Delivered.Enqueue(Accepts ? e.Label : throw new InvalidOperationException($"Refused: {e.Label}"));

    /// <summary>What each collection waits for.</summary>
    public Task Van { get; set; } = Task.CompletedTask;

    public Task Collect([ObservesAsync(Durable = true, TimeoutSeconds = 3600, DontRetryOn = [typeof(FormatException)])] ParcelBooked e) => Van;
}
