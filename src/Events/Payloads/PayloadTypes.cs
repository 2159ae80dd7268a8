using System.Collections;
using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>Questions about the types and fields in a payload.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal static class PayloadTypes
{
    public const BindingFlags Declared = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    public static bool IsFramework(Type type) =>
        type.Namespace is "System" || type.Namespace?.StartsWith("System.", StringComparison.Ordinal) == true;

    /// <summary>The type of a value. That of one of EF Core's proxies is its entity's.</summary>
    public static Type Of(object value) =>
        value.GetType() is { Namespace: "Castle.Proxies", BaseType: { } entity } && entity != typeof(object) ? entity : value.GetType();

    public static bool IsSetOrDictionary(Type type) => typeof(IDictionary).IsAssignableFrom(type)
        || type.GetInterfaces().Prepend(type)
        .Any(i => i.Name is "ISet`1" or "IReadOnlySet`1" or "IDictionary`2" or "IReadOnlyDictionary`2");

    public static IEnumerable<Type> SelfAndBases(Type? type) => type is null ? [] : SelfAndBases(type.BaseType).Prepend(type);

    /// <summary>Null if the type is no generic collection.</summary>
    public static Type? ElementOf(Type type) => type == typeof(string)
        ? null
        : type.GetInterfaces().Prepend(type)
            .FirstOrDefault(i => i.IsGenericType && i.GetGenericTypeDefinition() == typeof(IEnumerable<>))?.GenericTypeArguments[0];

    /// <summary>Whether a converter that is not the serializer's own writes the type.</summary>
    public static bool HasConverter(Type type, JsonSerializerOptions options) =>
        IsConverted(options.GetTypeInfo(type))
            || (Nullable.GetUnderlyingType(type) is { } value && IsConverted(options.GetTypeInfo(value)));

    /// <summary>
    /// The name of a field without the marks of the compiler or of a naming style: <c>Total</c> for its backing field, <c>total</c> for
    /// <c>_total</c>.
    /// </summary>
    public static string NameOf(FieldInfo field) =>
        field.Name.StartsWith('<') ? field.Name[1..field.Name.IndexOf('>', StringComparison.Ordinal)]
        : field.Name.StartsWith("m_", StringComparison.Ordinal) ? field.Name[2..]
        : field.Name.TrimStart('_');

    /// <summary>The property that has a field's name.</summary>
    public static PropertyInfo? PropertyOf(FieldInfo field)
    {
        var name = NameOf(field);
        var properties = field.DeclaringType!.GetProperties(Declared)
            .Where(p => p.CanRead && p.GetIndexParameters().Length == 0 && !p.PropertyType.IsByRefLike).ToList();
        return properties.Find(p => p.Name == name) ?? properties.Find(p => p.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>Whether a field, or the property of its name, is marked <c>[JsonIgnore]</c>.</summary>
    public static bool IsIgnored(FieldInfo field) =>
        IgnoreConditionOf(field) == JsonIgnoreCondition.Always || IgnoreConditionOf(PropertyOf(field)) == JsonIgnoreCondition.Always;

    public static JsonIgnoreCondition IgnoreConditionOf(MemberInfo? member) =>
        member?.GetCustomAttribute<JsonIgnoreAttribute>()?.Condition ?? JsonIgnoreCondition.Never;

    private static bool IsConverted(JsonTypeInfo info) => info.Converter.GetType().Assembly != typeof(JsonSerializer).Assembly;
}
