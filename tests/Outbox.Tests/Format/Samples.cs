using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;

namespace Phased.Outbox.Tests;

public sealed record Texted(string Text) : ISample;

public sealed record Boxed<T>(T Value) : ISample;

public readonly record struct Tick(long Count) : ISample;

#pragma warning disable PHD009 // The fire must refuse it too.
public sealed record Timed(string OrderKey, DateTimeOffset DueAt) : ISample, IOrderedEvent, IScheduledEvent;
#pragma warning restore PHD009

public record Animal(string Name);

public sealed record Dog(string Name, string Breed) : Animal(Name);

[JsonDerivedType(typeof(Circle), "circle")]
public abstract record Shape;

public sealed record Circle(double Radius) : Shape;

public sealed class Linked : ISample
{
    public Linked? Next { get; set; }
}

public sealed class WithGetter : ISample
{
    public Guid Stamp { get; } = Guid.NewGuid();
}

public sealed class WithPrivateSetter : ISample
{
    public decimal Total { get; private set; }

    public WithPrivateSetter Add(decimal amount)
    {
        Total += amount;
        return this;
    }
}

public sealed class WithHiddenList : ISample
{
    private readonly List<string> _lines = [];

    public IReadOnlyList<string> Lines => _lines;

    public WithHiddenList Add(string line)
    {
        _lines.Add(line);
        return this;
    }
}

public sealed class WithSecret : ISample
{
    internal string? Secret { get; set; }
}

public sealed class WithOddConstructor(int count) : ISample
{
    public int Doubled { get; } = 2 * count;
}

public sealed class Money(decimal amount)
{
    public decimal InEuros() => amount;
}

public sealed class MoneyConverter : JsonConverter<Money>
{
    public override Money Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new(decimal.Parse(reader.GetString()!, CultureInfo.InvariantCulture));

    public override void Write(Utf8JsonWriter writer, Money value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.InEuros().ToString(CultureInfo.InvariantCulture));
}

public sealed class WithCaches
{
    private readonly Lazy<int> _lazy;
    private int? _cache;

    public WithCaches() => _lazy = new(() => 2 * Count);

    public int Count { get; init; }

    public int Doubled => _lazy.Value;

    public int Squared => _cache ??= Count * Count;
}

/// <summary>Members that are unusual, but lose nothing.</summary>
public sealed record Everything : ISample
{
    public IReadOnlyList<int> List { get; init; } = [1, 2];

    public IEnumerable<string> Query { get; init; } = Enumerable.Range(1, 3).Select(n => $"#{n}");

    public ImmutableArray<DayOfWeek> Days { get; init; } = [DayOfWeek.Monday];

    public ImmutableHashSet<string> Set { get; init; } = [.. Enumerable.Range(0, 50).Select(n => $"s{n}")];

    public ConcurrentDictionary<string, Animal> Pets { get; init; } = new(3, Enumerable.Range(0, 50).Select(n => KeyValuePair.Create($"p{n}", new Animal("Rex"))), null);

    public byte[] Bytes { get; init; } = [0, 255];

    public ReadOnlyMemory<byte> Slice { get; init; } = new byte[] { 1, 2, 3 }.AsMemory(1);

    public (int Count, string Unit) Pair { get; init; } = (3, "kg");

    public double NotANumber { get; init; } = double.NaN;

    public DateTime Local { get; init; } = DateTime.Now;

    public DateOnly? Day { get; init; } = new DateOnly(2030, 1, 2);

    public Uri Link { get; init; } = new("https://example.com/a%20b?c");

    public JsonElement Element { get; init; } = JsonElement.Parse("""{"a":[1]}""");

    public JsonNode Node { get; init; } = new JsonObject { ["a"] = 1 };

    public Shape Shape { get; init; } = new Circle(0.1);

    public Money Price { get; init; } = new(12.5m);

    public WithCaches Caches { get; init; } = new() { Count = 3 };

    public string Cached => field ??= $"{List.Count} items";

    public DateTimeOffset Computed => DateTimeOffset.UtcNow;

    [JsonIgnore]
    public StringBuilder? Scratch { get; init; } = new("not stored");
}

/// <summary>Its copy would show the same, and hold less.</summary>
public sealed class Card(string digits)
{
    private readonly string _number = digits;

    public string Number => $"****{_number[^4..]}";
}
