using System.Buffers;
using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>
/// Knows the types whose values come back whole because nothing but the serializer touches them on the way. Each is read back
/// once. From then on, only what the type cannot decide is looked at: the runtime type of a member, and odd text or numbers.
/// </summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class PlainShapes(JsonSerializerOptions options)
{
    private static readonly HashSet<Type> Scalars =
    [
        typeof(string), typeof(decimal), typeof(Guid), typeof(byte[]),
        typeof(DateTime), typeof(DateTimeOffset), typeof(DateOnly), typeof(TimeOnly), typeof(TimeSpan),
    ];

    private static readonly HashSet<Type> Lists =
    [
        typeof(List<>), typeof(ImmutableArray<>), typeof(ImmutableList<>),
        typeof(IEnumerable<>), typeof(ICollection<>), typeof(IList<>), typeof(IReadOnlyCollection<>), typeof(IReadOnlyList<>),
    ];

    private static readonly HashSet<Type> Dictionaries = [typeof(Dictionary<,>), typeof(IDictionary<,>), typeof(IReadOnlyDictionary<,>)];

    private readonly ConcurrentDictionary<Type, Shape> _shapes = new();

    /// <summary>Says whether a value that is not null is plain, and adds the shapes in it that have never been read back.</summary>
    internal delegate bool Test(object value, List<Shape> untried);

    public static bool IsScalar(Type type) => type.IsPrimitive || type.IsEnum || Scalars.Contains(type);

    /// <summary>Whether the application's options write every member and read it as it was written.</summary>
    public static bool Suit(JsonSerializerOptions options) =>
        options is
        {
            DefaultIgnoreCondition: JsonIgnoreCondition.Never, IgnoreReadOnlyProperties: false, IgnoreReadOnlyFields: false,
            ReferenceHandler: null, DictionaryKeyPolicy: null, RespectNullableAnnotations: false,
            PreferredObjectCreationHandling: JsonObjectCreationHandling.Replace,
        }
#pragma warning disable SYSLIB0020 // It is obsolete, but an application can still set it.
        && !options.IgnoreNullValues
#pragma warning restore SYSLIB0020
        && (!options.NumberHandling.HasFlag(JsonNumberHandling.WriteAsString)
            || options.NumberHandling.HasFlag(JsonNumberHandling.AllowReadingFromString))
        && options.TypeInfoResolverChain.All(resolver =>
            resolver is JsonSerializerContext
            || (resolver is DefaultJsonTypeInfoResolver { Modifiers.Count: 0 }
                && resolver.GetType() == typeof(DefaultJsonTypeInfoResolver)));

    /// <summary>
    /// For a payload that has been written: the shapes in it that are still to be read back once, or null if it is not plain.
    /// </summary>
    public List<Shape>? FindUntried(object payload)
    {
        List<Shape> untried = [];
        return Passes(ShapeOf(payload.GetType()), payload, untried) ? untried : null;
    }

    private static bool Passes(Shape shape, object? value, List<Shape> untried)
    {
        if (value is not null && !shape.HasComeBack && !untried.Contains(shape))
        {
            untried.Add(shape);
        }

        return value is null || shape.Accepts(value, untried);
    }

    private static bool IsPlainScalar(object value) => value switch
    {
        string text => IsWellFormed(text),
        char character => !char.IsSurrogate(character),
        double number => double.IsFinite(number),
        float number => float.IsFinite(number),
        DateTime time => time.Kind != DateTimeKind.Local || time.ToUniversalTime().ToLocalTime() == time,
        _ => true,
    };

    public static bool IsWellFormed(ReadOnlySpan<char> text)
    {
        while (text.IndexOfAnyInRange('\ud800', '\udfff') is >= 0 and var at)
        {
            if (Rune.DecodeFromUtf16(text[at..], out _, out var length) != OperationStatus.Done)
            {
                return false;
            }

            text = text[(at + length)..];
        }

        return true;
    }

    private static bool OnlyMovesValues(JsonTypeInfo info, ObjectLayout layout)
    {
        var stores = layout.Constructor?.GetParameters() is [_, ..] ? MethodBodies.ParametersStoredBy(layout.Constructor) : [];
        return stores is not null
            && layout.HiddenFields.Count == 0
            && info is { OnSerializing: null, OnSerialized: null, OnDeserializing: null, OnDeserialized: null }
            && info is { NumberHandling: null, PreferredPropertyObjectCreationHandling: null }
            && info.Properties.All(json => json.Set is null || layout.Members.Exists(member => member.Json == json))
            && layout.Members.TrueForAll(member =>
                member.Json is { NumberHandling: null, ObjectCreationHandling: null }
                && PayloadTypes.IgnoreConditionOf(member.Member) == JsonIgnoreCondition.Never
                && member.Restore switch
                {
                    Restore.Never => member.Field is null || layout.EventLists.Contains(member.Field),
                    Restore.ByConstructor =>
                        member.IsDirect && stores.GetValueOrDefault(member.Field!, -1) == member.Json.AssociatedParameter!.Position,
                    Restore.BySetter =>
                        member.IsDirect && (member.Setter is null || MethodBodies.FieldAssignedBy(member.Setter) == member.Field),
                    Restore.ByField =>
                        member.IsDirect && member.Field!.FieldType == member.Json.PropertyType && !member.HasConverter(info.Options),
                    _ => false,
                });
    }

    /// <summary>A converter is trusted, but may write a subclass that it cannot read.</summary>
    private static Test TestForConverter()
    {
        var byRuntimeType = new ConcurrentDictionary<Type, Shape>();
        return (value, untried) => Passes(
            byRuntimeType.GetOrAdd(value.GetType(), static _ => new Shape(static (_, _) => true)), value, untried);
    }

    private Shape ShapeOf(Type type) => _shapes.GetOrAdd(type, static (type, shapes) => new Shape(shapes.TestFor(type)), this);

    private Test TestFor(Type declared)
    {
        var type = Nullable.GetUnderlyingType(declared) ?? declared;
        var definition = type.IsGenericType ? type.GetGenericTypeDefinition() : type;
        return options.GetTypeInfo(type) switch
        {
            _ when PayloadTypes.HasConverter(declared, options) => TestForConverter(),
            _ when IsScalar(type) => static (value, _) => IsPlainScalar(value),
            { ElementType: { } element } when type.IsSZArray || Lists.Contains(definition) => (value, untried) =>
                (type.IsInterface || value.GetType() == type) && value is IList items && AllPass(element, items, untried),
            { KeyType: { } key, ElementType: { } element } when Dictionaries.Contains(definition)
                && (key == typeof(string) || key == typeof(int) || key == typeof(Guid)) =>
                (value, untried) => (type.IsInterface || value.GetType() == type)
                    && value is IDictionary items && AllPass(key, items.Keys, untried) && AllPass(element, items.Values, untried),
            { Kind: JsonTypeInfoKind.Object } info when !PayloadTypes.IsFramework(type)
                && new ObjectLayout(info) is var layout && OnlyMovesValues(info, layout) => TestFor(type, layout),
            _ => static (_, _) => false,
        };
    }

    private Test TestFor(Type type, ObjectLayout layout)
    {
        // The shapes of members are looked up late, since a type may contain itself.
        var members = layout.Members.Where(member => member.Restore != Restore.Never)
            .Select(member => (member.Json, Converted: member.Json.CustomConverter is null ? null : new Shape(TestForConverter())))
            .ToArray();
        return (value, untried) => value.GetType() == type
            && Array.TrueForAll(
                members, member => Passes(member.Converted ?? ShapeOf(member.Json.PropertyType), member.Json.Get!(value), untried));
    }

    private bool AllPass(Type element, IEnumerable items, List<Shape> untried)
    {
        var shape = ShapeOf(element);
        return items.Cast<object?>().All(item => Passes(shape, item, untried));
    }

    /// <summary>A declared type, or a member that has its own converter.</summary>
    internal sealed class Shape(Test test)
    {
        /// <summary>Whether a value of it has been read back whole.</summary>
        public bool HasComeBack { get; set; }

        public bool Accepts(object value, List<Shape> untried) => test(value, untried);
    }
}
