namespace Phased.Tests.RabbitMq;

[EventName("order.placed"), FormerName("order.created")]
public record OrderPlaced(int Number, string? Note = null);

public sealed record RushOrderPlaced(int Number, string Secret) : OrderPlaced(Number);

[EventName("payment.taken")]
public readonly record struct PaymentTaken(int Number);

[EventName("day.closed")]
public sealed record DayClosed;

[EventName("parcel.packed")]
public sealed record ParcelPacked(string OrderKey, int Number) : IOrderedEvent;

[EventName("parcel.shipped")]
public sealed record ParcelShipped(string OrderKey, int Number) : IOrderedEvent;

public sealed class UrgentAttribute : QualifierAttribute;

public sealed class Tenant : IContextCarrier
{
    public string? Name { get; set; }

    public void Capture(IDictionary<string, string> values)
    {
        if (Name is not null)
        {
            values["tenant"] = Name;
        }
    }

    public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant");
}
