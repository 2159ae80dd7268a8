using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore;

namespace Phased.Tests;

[EventName("order.placed")]
public sealed record OrderPlaced(string Number, string City = "Lisbon") : IOrderedEvent
{
    string IOrderedEvent.OrderKey => Number;
}

public sealed record OrderShipped([property: EventSubject] string Tracking);

public sealed record PaymentOverdue([property: EventSubject] string Number, DateTimeOffset DueAt) : IScheduledEvent;

public sealed class JournalDb(DbContextOptions<JournalDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox().AddEventJournal();
}

/// <summary>Gives up at once on an order to a city that is cut off.</summary>
public sealed class Shipping
{
    public ConcurrentDictionary<string, bool> CutOff { get; } = new() { ["Atlantis"] = true, ["Mordor"] = true };

    public ConcurrentQueue<string> Attempts { get; } = new();

    public Task Ship([ObservesAsync(Durable = true, Name = "ship-order", MaxAttempts = 1)] OrderPlaced e, IEvent<OrderShipped> shipped)
    {
        Attempts.Enqueue(e.Number);
        return CutOff.ContainsKey(e.City)
            ? throw new InvalidOperationException($"No carrier delivers to {e.City}.")
            : shipped.FireAsync(new OrderShipped($"parcel-{e.Number}")).AsTask();
    }
}

/// <summary>While it is down, its deliveries wait an hour for their next attempt.</summary>
public sealed class Mail
{
    public bool IsDown { get; set; }

    public ConcurrentQueue<string> Sent { get; } = new();

    public static void RetryHourly(EventOptions options) =>
        options.Observer("confirm").OnFailure = _ => RetryDecision.After(TimeSpan.FromHours(1));

    public void Confirm([ObservesAsync(Durable = true, Name = "confirm")] OrderPlaced e) =>
        Sent.Enqueue(IsDown ? throw new TimeoutException("The mail server is down.") : $"confirmed {e.Number}");

    public void Track([ObservesAsync(Durable = true)] OrderShipped e) => Sent.Enqueue($"tracking {e.Tracking}");

    public void Remind([ObservesAsync(Durable = true)] PaymentOverdue e) => Sent.Enqueue($"reminded {e.Number}");
}

/// <summary>Has the name of <see cref="Tests.Mail"/>, and its event that of <see cref="Tests.OrderShipped"/>.</summary>
public static class Wholesale
{
    public sealed record OrderShipped;

    public static class Mail
    {
        public static void Track([Observes] OrderShipped e) => ArgumentNullException.ThrowIfNull(e);
    }
}
