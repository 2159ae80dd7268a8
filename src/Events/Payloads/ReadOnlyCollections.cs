using System.Collections.ObjectModel;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased;

/// <summary>Reads the read-only collections that the serializer can only write, by way of a mutable one.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class ReadOnlyCollections : JsonConverterFactory
{
    private static readonly Dictionary<Type, Type> Mutable = new()
    {
        [typeof(ReadOnlyCollection<>)] = typeof(List<>),
        [typeof(ReadOnlyDictionary<,>)] = typeof(Dictionary<,>),
        [typeof(ReadOnlySet<>)] = typeof(HashSet<>),
        [typeof(IReadOnlySet<>)] = typeof(HashSet<>),
    };

    /// <summary>The serializer's defaults, and this converter.</summary>
    public static JsonSerializerOptions Options { get; } = new() { Converters = { new ReadOnlyCollections() } };

    public static bool Reads(Type type) => type.IsGenericType && Mutable.ContainsKey(type.GetGenericTypeDefinition());

    public override bool CanConvert(Type typeToConvert) => Reads(typeToConvert);

    public override JsonConverter CreateConverter(Type typeToConvert, JsonSerializerOptions options)
    {
        var mutable = Mutable[typeToConvert.GetGenericTypeDefinition()].MakeGenericType(typeToConvert.GenericTypeArguments);
        return (JsonConverter)Activator.CreateInstance(typeof(Reader<,>).MakeGenericType(typeToConvert, mutable))!;
    }

    [RequiresUnreferencedCode(LossFinder.Reflects)]
    [RequiresDynamicCode(LossFinder.Reflects)]
    private sealed class Reader<T, TMutable> : JsonConverter<T>
    {
        public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            var items = JsonSerializer.Deserialize<TMutable>(ref reader, options);
            return items is T fitting ? fitting : (T)Activator.CreateInstance(typeof(T), [items])!;
        }

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
            throw new NotSupportedException("Payloads are written without this converter.");
    }
}
