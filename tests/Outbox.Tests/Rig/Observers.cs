using System.Data.Common;

namespace Phased.Outbox.Tests;

public interface INumbered
{
    int Number { get; }
}

/// <summary>Marks the events that the tests of payloads fire.</summary>
public interface ISample;

[EventName("order.placed"), FormerName("Shop.OrderCreated")]
public sealed record Placed(int Number) : INumbered;

public sealed record Bulk(int Number) : INumbered;

public sealed record Fanned(int Number, List<string> Marks) : INumbered;

[EventName("order.stepped")]
public sealed record Stepped(string OrderKey, int Number) : IOrderedEvent, INumbered;

[EventName("order.reminder")]
public sealed record Reminder(int Number, DateTimeOffset DueAt) : IScheduledEvent, INumbered;

[EventName("order.overdue"), FormerName("order.late")]
public record Overdue(string ScheduleKey, int Number, DateTimeOffset DueAt) : ICancellableEvent, INumbered;

public sealed record LongOverdue(string ScheduleKey, int Number, DateTimeOffset DueAt) : Overdue(ScheduleKey, Number, DueAt);

/// <summary>Comes in batches. With a null key it is not ordered.</summary>
public sealed record Indexed(int Number, string OrderKey = null!) : IOrderedEvent, INumbered;

/// <summary>Comes in transactional batches.</summary>
public sealed record Summed(int Number, string OrderKey = null!) : IOrderedEvent, INumbered;

public sealed record Guarded(int Number, string? Currency = "USD") : INumbered;

public record Paid(int Number) : INumbered;

public record PaidInTurn(string OrderKey, int Number) : IOrderedEvent, INumbered;

public sealed record Charged(int Number) : INumbered;

public sealed record ChargedInTurn(string OrderKey, int Number) : IOrderedEvent, INumbered;

public sealed record Posted(int Number) : INumbered;

public sealed record Noted(int Number) : INumbered;

public sealed record Routed(int Number) : INumbered;

public sealed record Created(Order Order) : ISample;

public sealed class RegionAttribute(string code) : QualifierAttribute
{
    public string Code { get; } = code;

    [NonBinding]
    public string? Note { get; set; }
}

public sealed class AboutAttribute(object subject) : QualifierAttribute
{
    public object Subject { get; } = subject;
}

public sealed class Observers(Script script, IServiceProvider scope)
{
    [FormerName("dispatch")]
    public Task Ship([ObservesAsync(Durable = true, Name = "ship", MaxAttempts = 3)] Placed e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task ShipInEurope([ObservesAsync(Durable = true, Name = "ship-eu"), Region("eu")] Placed e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task OfText([ObservesAsync(Durable = true), About(typeof(string))] Placed e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task Count([ObservesAsync(Durable = true, Concurrency = 4)] Bulk e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task Left([ObservesAsync(Durable = true, MaxAttempts = 1)] Fanned e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task Right([ObservesAsync(Durable = true, MaxAttempts = 1)] Fanned e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    [FormerName("stride")]
    public Task Step([ObservesAsync(Durable = true, Name = "step", Concurrency = 4, MaxAttempts = 2)] Stepped e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task Remind([ObservesAsync(Durable = true, Name = "remind")] Reminder e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task Expire([ObservesAsync(Durable = true, Name = "expire", MaxAttempts = 1)] Overdue e, EventMetadata metadata) =>
        script.RunAsync(e, metadata, scope, CancellationToken.None);

    public Task Index(
        [ObservesAsync(Durable = true, Name = "index", BatchSize = 10, MaxAttempts = 2)] IReadOnlyList<Indexed> events,
        IReadOnlyList<EventMetadata> metadata) => script.RunAllAsync(events, metadata, scope);

    [Transactional(DontRollbackOn = [typeof(NotSupportedException)])]
    public async Task Sum(
        [ObservesAsync(Durable = true, Name = "sum", BatchSize = 10, MaxAttempts = 1)] List<Summed> events,
        DbTransaction transaction,
        IReadOnlyList<EventMetadata> metadata)
    {
        foreach (var e in events)
        {
            await scope.GetRequiredService<Books>().AddAsync(e.Number, transaction.Connection!, transaction);
        }

        await script.RunAllAsync(events, metadata, scope);
    }

    public Task Guard(
        [ObservesAsync(Durable = true, Name = "guard", MaxAttempts = 3, DontRetryOn = [typeof(ArgumentException)])] Guarded e,
        EventMetadata metadata,
        CancellationToken token) => script.RunAsync(e, metadata, scope, token);

    public Task Route([ObservesAsync(Durable = true)] Routed e, EventMetadata metadata) => script.RunAsync(e, metadata, scope, CancellationToken.None);

    public Task Route([ObservesAsync(Durable = true), Region("eu")] Routed e, EventMetadata metadata, CancellationToken token) =>
        script.RunAsync(e, metadata, scope, token);

    public Task Sample([ObservesAsync(Durable = true)] ISample e, EventMetadata metadata, CancellationToken token) => script.RunAsync(e, metadata, scope, token);

    [Transactional(Context = typeof(ShopDb), DontRollbackOn = [typeof(FormatException)])]
    public async Task Book([ObservesAsync(Durable = true)] Paid e, ShopDb db, EventMetadata metadata, CancellationToken token)
    {
        db.Add(new Booking(0, e.Number));
        await script.RunAsync(e, metadata, scope, token);
    }

    [Transactional(Context = typeof(ShopDb))]
    public async Task Book([ObservesAsync(Durable = true, Concurrency = 2)] PaidInTurn e, ShopDb db, EventMetadata metadata)
    {
        db.Add(new Booking(0, e.Number));
        await db.SaveChangesAsync();
        await script.RunAsync(e, metadata, scope, CancellationToken.None);
    }

    [Transactional(DontRollbackOn = [typeof(FormatException)])]
    public async Task Charge(
        [ObservesAsync(Durable = true)] Charged e, DbConnection connection, DbTransaction transaction, EventMetadata metadata, CancellationToken token)
    {
        await scope.GetRequiredService<Books>().AddAsync(e.Number, connection, transaction);
        await script.RunAsync(e, metadata, scope, token);
    }

    [Transactional]
    public async Task Charge([ObservesAsync(Durable = true, Concurrency = 2)] ChargedInTurn e, DbTransaction transaction, EventMetadata metadata)
    {
        await scope.GetRequiredService<Books>().AddAsync(e.Number, transaction.Connection!, transaction);
        await script.RunAsync(e, metadata, scope, CancellationToken.None);
    }

    [Transactional(Context = typeof(LedgerDb))]
    public async Task Post([ObservesAsync(Durable = true)] Posted e, LedgerDb db, EventMetadata metadata)
    {
        db.Add(new Booking(0, e.Number));
        await script.RunAsync(e, metadata, scope, CancellationToken.None);
    }

    [Transactional(Context = typeof(ShopDb))]
    public Task Note([ObservesAsync(Durable = true)] Noted e, EventMetadata metadata) => script.RunAsync(e, metadata, scope, CancellationToken.None);

    public void Failed([Observes] ObserverFailed failure) => script.Failures.Enqueue(failure);
}
