using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased.Tests.Services;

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

[EventName("Billing.Contracts:InvoiceIssued")]
public sealed record InvoiceIssued(int Number, decimal Total);

[EventName("price.set")]
public sealed record PriceSet(Price Price);

/// <summary>JSON holds nothing of it without its converter.</summary>
public sealed class Price
{
    internal int Cents { get; init; }

    public sealed class Converter : JsonConverter<Price>
    {
        public override Price Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) => new() { Cents = reader.GetInt32() };

        public override void Write(Utf8JsonWriter writer, Price value, JsonSerializerOptions options) => writer.WriteNumberValue(value.Cents);
    }
}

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
