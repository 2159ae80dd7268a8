using System.Collections.ObjectModel;
using System.ComponentModel.DataAnnotations.Schema;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased.Outbox.Tests.Domain;

public abstract class DomainEvent : ISample
{
    public Guid Id { get; } = Guid.NewGuid();

    [JsonInclude]
    public DateTime At { get; } = DateTime.UtcNow;

    public int Version { get; protected set; }
}

public readonly struct BasketId(Guid value)
{
    public Guid Value { get; } = value;
}

public sealed class Amount
{
    private Amount(decimal value, string currency) => (Value, Currency) = (value, currency);

    public decimal Value { get; }

    public string Currency { get; }

    public static Amount Euros(decimal value) => new(value, "EUR");
}

public sealed class Priced : DomainEvent
{
    private readonly HashSet<string> _labels = new(StringComparer.OrdinalIgnoreCase);

    private Priced()
    {
    }

    public BasketId Basket { get; private set; }

    public Amount? Total { get; private set; }

    public IReadOnlySet<string> Tags => _labels;

    public static Priced Create(decimal total, string tag)
    {
        var priced = new Priced { Basket = new(Guid.NewGuid()), Total = Amount.Euros(total), Version = 3 };
        priced._labels.Add(tag);
        return priced;
    }
}

public class Basket : IRaisesEvents
{
    private readonly List<object> _events = [];

    public int Id { get; private set; }

    public bool IsPaid
    {
        get;
        set
        {
            field = value;
            _events.Add(new BasketPaid(this));
        }
    }

    public virtual Shopper? Shopper { get; set; }

    [NotMapped]
    public ReadOnlyCollection<object> Events => _events.AsReadOnly();

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public class Shopper
{
    public int Id { get; private set; }

    public string? Name { get; set; }
}

public sealed class BasketDb(DbContextOptions<BasketDb> options) : DbContext(options)
{
    public DbSet<Basket> Baskets => Set<Basket>();
}

public sealed class BasketPaid(Basket basket) : DomainEvent
{
    public Basket Basket { get; } = basket;
}

public sealed record Rounded([property: JsonConverter(typeof(SecondsConverter))] DateTimeOffset At) : ISample;

public sealed class SecondsConverter : JsonConverter<DateTimeOffset>
{
    public override DateTimeOffset Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        DateTimeOffset.FromUnixTimeSeconds(reader.GetInt64());

    public override void Write(Utf8JsonWriter writer, DateTimeOffset value, JsonSerializerOptions options) => writer.WriteNumberValue(value.ToUnixTimeSeconds());
}

public sealed class Tallied : DomainEvent
{
    public required Dictionary<string, int> Counts { get; init; }
}

[JsonSerializable(typeof(Tallied))]
public sealed partial class TallyContext : JsonSerializerContext;

/// <summary>JSON cannot give these back, but need not.</summary>
public sealed class WithConstants : ISample
{
    public Animal Pet { get; } = new Dog("Rex", "pug");

    public INumbered Cause { get; } = new Placed(1);

    public object Tag { get; } = 5;
}

/// <summary>Follows the advice of each refusal.</summary>
public sealed class Advised(int secret, Shape shape, Stream? body, Action? done) : ISample
{
    [JsonInclude]
    private readonly int _secret = secret;

    public Shape Shape => shape;

    [JsonIgnore]
    public Stream? Body => body;

    [JsonIgnore]
    public Action? Done => done;

    [JsonIgnore]
    public Advised? Owner { get; set; }

    public int Reveal() => _secret;
}

public sealed record Listed(string Text, List<Animal> Pets) : ISample;

public abstract class Aggregate<TId>
{
    private readonly List<DomainEvent> _raised = [];

    public TId? Id { get; protected init; }

    [NotMapped]
    public IReadOnlyCollection<DomainEvent> DomainEvents => _raised.AsReadOnly();

    protected void Raise(DomainEvent raised) => _raised.Add(raised);
}

public sealed class Voucher : Aggregate<string>
{
    private readonly List<Payment> _payments = [];

    public Voucher(string id, int uses)
    {
        (Id, Uses) = ($"V-{id}", uses > 0 ? uses : throw new ArgumentOutOfRangeException(nameof(uses)));
        Raise(new VoucherIssued(this));
    }

    private Voucher()
    {
    }

    public int Uses { get; private set; }

    public IEnumerable<Payment> Payments => _payments.ToList();

    public void Redeem(Payment payment)
    {
        Uses--;
        _payments.Add(payment);
    }
}

[JsonDerivedType(typeof(Cash), "cash")]
public abstract class Payment
{
    public Guid Receipt { get; } = Guid.NewGuid();
}

public sealed class Cash : Payment
{
    private Cash(Amount paid) => Paid = paid;

    public Amount Paid { get; }

    public static Cash Of(decimal euros) => new(Amount.Euros(euros));
}

public sealed class VoucherIssued(Voucher issued) : DomainEvent
{
    public Voucher Voucher => issued;
}

public sealed class Grade
{
    public static readonly Grade High = new("high");

    private Grade(string name) => Name = name;

    public string Name { get; }

    public static Grade Of(string name) => new(name);
}

public sealed record Graded(Grade Named, Grade Other) : ISample;

public record LampEvent;

public sealed class Lamp : IRaisesEvents, ISample
{
    private readonly List<LampEvent> _events = [];

    public bool IsOn
    {
        get;
        set
        {
            field = value;
            _events.Add(new());
        }
    }

    public IReadOnlyList<object> TakeEvents() => [.. _events];
}

public sealed class Called : ISample
{
    [NotMapped]
    public List<object> Arguments { get; set; } = [];
}

public sealed record CalendarEvent(string Title);

public sealed class Venue : ISample
{
    private readonly List<CalendarEvent> _upcoming = [];
    private readonly List<ISample> _domainEvents = [];

    [NotMapped]
    public IReadOnlyList<CalendarEvent> Upcoming => _upcoming;

    public IReadOnlyCollection<ISample> DomainEvents => _domainEvents;

    public static Venue Book(string title)
    {
        var venue = new Venue();
        venue._upcoming.Add(new(title));
        venue._domainEvents.Add(new Called());
        return venue;
    }
}

public sealed class Failed : ISample
{
    public int Value => throw new InvalidOperationException("No value");
}

/// <summary>It writes every value alike, and cannot read.</summary>
public sealed class MaskConverter<T> : JsonConverter<T>
{
    public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) => throw new NotSupportedException();

    public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) => writer.WriteStringValue("***");
}

[JsonConverter(typeof(MaskConverter<Channel>))]
public enum Channel
{
    Web,
    Phone,
}

public sealed class Masked : ISample
{
    [JsonConverter(typeof(MaskConverter<string>))]
    public string Pin { get; private set; } = "none";

    [JsonConverter(typeof(MaskConverter<Version>))]
    public Version Schema { get; } = new(1, 2);

    public Channel Channel { get; } = Channel.Phone;

    public TimeSpan Validity { get; } = TimeSpan.FromDays(1);

    [JsonConverter(typeof(SecondsConverter))]
    public DateTimeOffset? At { get; private set; }

    public static Masked Of(DateTimeOffset at, string pin = "none") => new() { At = at, Pin = pin };
}

public sealed class Labelled : ISample
{
    public HashSet<string> Tags { get; set; } = new(StringComparer.OrdinalIgnoreCase);

    public IDictionary<string, int> Counts { get; init; } = new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase);
}
