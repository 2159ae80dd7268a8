using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>
/// Reads a class that stands for an enum, such as <c>Status.Paid</c>, as the very instance that has its JSON. A copy would not be
/// <c>==</c> to any of them.
/// </summary>
/// <param name="writing">The options that the JSON was written with.</param>
/// <param name="passedOver">The types that have been found to match no instance, and are being read as objects.</param>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class NamedInstances(JsonSerializerOptions writing, params Type[] passedOver) : JsonConverterFactory
{
    private const BindingFlags Statics = BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic;

    public override bool CanConvert(Type typeToConvert) =>
        typeToConvert.IsClass && !passedOver.Contains(typeToConvert) && !PayloadTypes.IsFramework(typeToConvert)
        && FieldsOf(typeToConvert).Any()
        && writing.GetTypeInfo(typeToConvert) is { Kind: JsonTypeInfoKind.Object } info
        && info is { CreateObject: null, ConstructorAttributeProvider: null, PolymorphismOptions: null }
        && !typeToConvert.GetProperties().Any(property => property.SetMethod?.IsPublic == true)
        && !typeToConvert.GetMethods(Statics | BindingFlags.FlattenHierarchy).Any(method => method.Name == "op_Equality");

    public override JsonConverter CreateConverter(Type typeToConvert, JsonSerializerOptions options)
    {
        var asObject = new JsonSerializerOptions(options);
        asObject.Converters[asObject.Converters.IndexOf(this)] = new NamedInstances(writing, [.. passedOver, typeToConvert]);
        return (JsonConverter)Activator.CreateInstance(typeof(Reader<>).MakeGenericType(typeToConvert), writing, asObject)!;
    }

    private static IEnumerable<FieldInfo> FieldsOf(Type type) =>
        type.GetFields(Statics).Where(field => field.IsInitOnly && type.IsAssignableFrom(field.FieldType));

    [RequiresUnreferencedCode(LossFinder.Reflects)]
    [RequiresDynamicCode(LossFinder.Reflects)]
    private sealed class Reader<T>(JsonSerializerOptions writing, JsonSerializerOptions asObject) : JsonConverter<T>
    {
        private readonly List<(T Instance, JsonElement Json)> _named =
        [
            .. FieldsOf(typeof(T)).Select(field => field.GetValue(null)).OfType<T>()
                .Select(one => (one, JsonSerializer.SerializeToElement(one, writing))),
        ];

        public override T? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            var json = JsonElement.ParseValue(ref reader);
            return _named.Find(named => JsonElement.DeepEquals(named.Json, json)).Instance ?? json.Deserialize<T>(asObject);
        }

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(writer, value, writing);
    }
}
