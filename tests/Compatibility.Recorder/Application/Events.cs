using System.Text.Json.Serialization;

namespace Phased.Tests.Compatibility;

// The fixtures hold the names and the JSON of these types. Add to them, but rename nothing.

[EventName("order.placed")]
public sealed record OrderPlaced(int Number, string Note);

#if RELEASED
[EventName("order.withdrawn")]
#else
[EventName("order.cancelled"), FormerName("order.withdrawn")]
#endif
public sealed record OrderCancelled(int Number);

public sealed record InvoiceIssued(Invoice Invoice);

public readonly record struct Ticked(long Count);

public sealed record Changed<T>(T Value);

public sealed record PaymentOverdue(int Number, DateTimeOffset DueAt) : IScheduledEvent;

public sealed record StockMoved(string OrderKey, int Number) : IOrderedEvent;

public sealed record RefundAsked(int Number);

public sealed record LabelAsked(int Number);

public sealed record SeatBooked(string OrderKey, int Number) : IOrderedEvent;

public sealed record CardCharged(int Number);

/// <summary>Fired by a transactional observer, so that the recorder can stop it just after its commit.</summary>
public sealed record EffectMade;

[EventName("parcel.sent")]
public sealed record ParcelSent(string OrderKey, int Number, Invoice? Invoice) : IOrderedEvent;

public sealed class RegionAttribute(string code) : QualifierAttribute
{
    public string Code { get; } = code;

    [NonBinding]
    public string? Note { get; set; }
}

public sealed class AboutAttribute(Type subject, DayOfWeek day) : QualifierAttribute
{
    public Type Subject { get; } = subject;

    public DayOfWeek Day { get; } = day;
}

public sealed record Invoice(
    Guid Id,
    string Buyer,
    decimal Total,
    double Rate,
    DayOfWeek Day,
    DateTimeOffset IssuedAt,
    TimeSpan Term,
    byte[] Signature,
    List<Line> Lines,
    Dictionary<string, int?> Taxes,
    (int Row, string Shelf) Place,
    Payment Payment);

public sealed record Line(string Item, long Quantity);

[JsonDerivedType(typeof(CardPayment), "card")]
public abstract record Payment;

public sealed record CardPayment(string Last4) : Payment;
