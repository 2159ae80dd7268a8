using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased.Outbox;

/// <summary>A qualifier in a row's headers.</summary>
/// <param name="Type">The name of its type.</param>
/// <param name="Values">Its fields, by name.</param>
internal sealed record StoredQualifier(string Type, Dictionary<string, JsonElement> Values);

/// <summary>Stores qualifiers field by field, since their constructors seldom suit a serializer.</summary>
internal sealed class StoredQualifiers
{
    private static readonly ConstructorInfo BaseConstructor =
        typeof(QualifierAttribute).GetConstructor(BindingFlags.Instance | BindingFlags.NonPublic, [])!;

    private readonly JsonSerializerOptions _options;
    private readonly ILookup<string, QualifierAttribute> _declared;
    private readonly Dictionary<string, Type> _types = [];

    public StoredQualifiers(ObserverCatalog catalog, EventNames events, JsonSerializerOptions options)
    {
        _options = new JsonSerializerOptions(options) { Converters = { new TypeConverter(events) } };
        var declared = catalog.All.SelectMany(o => o.Info.Qualifiers).Distinct().ToList();
        _declared = declared.ToLookup(qualifier => StoredNames.Of(qualifier.GetType()));
        var types = catalog.QualifierTypes.Concat(declared.Select(qualifier => qualifier.GetType())).ToList();
        var currentNames = types.Select(type => (StoredNames.Of(type), type));
        foreach (var (name, type) in currentNames.Concat(types.SelectMany(type => StoredNames.AllOf(type).Select(name => (name, type)))))
        {
            _types.TryAdd(name, type);
        }
    }

    /// <exception cref="InvalidOperationException">The qualifier would not come back equal.</exception>
    public StoredQualifier Write(QualifierAttribute qualifier, Type eventType)
    {
        Exception? cause = null;
        try
        {
            var stored = new StoredQualifier(StoredNames.Of(qualifier.GetType()), ValuesOf(qualifier));
            if (Read(stored).Equals(qualifier))
            {
                return stored;
            }
        }
        catch (Exception exception)
        {
            cause = exception;
        }

        throw new InvalidOperationException(
            $"Cannot fire {TypeNames.Of(eventType)}: it has durable observers, and its qualifier {qualifier} cannot be read back whole. " +
            (cause?.Message ?? "Give the qualifier's members exact types that JSON can hold."),
            cause);
    }

    public QualifierAttribute Read(StoredQualifier stored)
    {
        // An observer's own instance also serves for values that JSON cannot give back, such as any Type or a boxed number.
        if (_declared[stored.Type].FirstOrDefault(declared => AreSame(ValuesOf(declared), stored.Values)) is { } known)
        {
            return known;
        }

        var type = _types.GetValueOrDefault(stored.Type)
            ?? throw new JsonException($"No qualifier type known at compile time is named \"{stored.Type}\".");
        var qualifier = (QualifierAttribute)RuntimeHelpers.GetUninitializedObject(type);
        BaseConstructor.Invoke(qualifier, []);
        foreach (var field in FieldsOf(type))
        {
            if (stored.Values.TryGetValue(KeyOf(field), out var value))
            {
                field.SetValue(qualifier, value.Deserialize(field.FieldType, _options));
            }
        }

        return qualifier;
    }

    private static bool AreSame(Dictionary<string, JsonElement> left, Dictionary<string, JsonElement> right) =>
        left.Count == right.Count
            && left.All(entry => right.TryGetValue(entry.Key, out var other) && JsonElement.DeepEquals(entry.Value, other));

    private static string KeyOf(FieldInfo field) => JsonNamingPolicy.CamelCase.ConvertName(PayloadJson.NameOf(field));

    private static IEnumerable<FieldInfo> FieldsOf(Type type) => type == typeof(QualifierAttribute)
        ? []
        : FieldsOf(type.BaseType!)
            .Concat(type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly));

    private Dictionary<string, JsonElement> ValuesOf(QualifierAttribute qualifier)
    {
        var values = new Dictionary<string, JsonElement>();
        foreach (var field in FieldsOf(qualifier.GetType()))
        {
            values[KeyOf(field)] = JsonSerializer.SerializeToElement(field.GetValue(qualifier), field.FieldType, _options);
        }

        return values;
    }

    private sealed class TypeConverter(EventNames events) : JsonConverter<Type>
    {
        public override bool CanConvert(Type typeToConvert) => typeof(Type).IsAssignableFrom(typeToConvert);

        public override Type Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            events.Find(reader.GetString()!).FirstOrDefault()
            ?? throw new JsonException(
                $"The type {reader.GetString()} is neither an event nor in an observer's qualifier, so it cannot be found by name.");

        public override void Write(Utf8JsonWriter writer, Type value, JsonSerializerOptions options) =>
            writer.WriteStringValue(StoredNames.Of(value));
    }
}
