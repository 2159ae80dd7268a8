using System.Collections;
using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>
/// Compares a payload with the copy that was read back from its JSON. It goes by what the objects hold, since what the
/// serializer never sees is just what gets lost.
/// </summary>
[RequiresUnreferencedCode(Reflects)]
[RequiresDynamicCode(Reflects)]
internal sealed class LossFinder(JsonSerializerOptions options)
{
    public const string Reflects = "Events are serialized and compared by reflection.";

    private const BindingFlags Declared = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    private readonly ConcurrentDictionary<Type, Shape> _shapes = new();

    /// <summary>Returns the path and the kind of the first difference, as in <c>.Lines[2].Price would come back changed</c>, or null.</summary>
    public string? Find(object original, object? copy)
    {
        HashSet<object>? seen = null;
        if (Compare(original, copy, depth: 0, ref seen) is not { } loss)
        {
            return null;
        }

        // Writing the original ran its getters, which may have filled caches. The copy gets the same chance.
        try
        {
            _ = JsonOf(copy);
        }
        catch (Exception)
        {
            // A getter trips over what was lost, and the name of that says more.
            return loss;
        }

        seen = null;
        return Compare(original, copy, depth: 0, ref seen);
    }

    /// <summary>The name of a field without the marks of the compiler or of a naming style: <c>Total</c> for its backing field, <c>total</c> for <c>_total</c>.</summary>
    public static string NameOf(FieldInfo field) =>
        field.Name.StartsWith('<') ? field.Name[1..field.Name.IndexOf('>', StringComparison.Ordinal)]
        : field.Name.StartsWith("m_", StringComparison.Ordinal) ? field.Name[2..]
        : field.Name.TrimStart('_');

    private static bool IsFramework(Type type) => type.Namespace is "System" || type.Namespace?.StartsWith("System.", StringComparison.Ordinal) == true;

    private static bool IsIgnored(MemberInfo? member) => member?.GetCustomAttribute<JsonIgnoreAttribute>() is { Condition: JsonIgnoreCondition.Always };

    /// <summary>Each field, read through its property if it has one, so that a value computed on first use does not differ.</summary>
    private static IEnumerable<Member> MembersOf(Type type, bool skipsFramework)
    {
        for (var level = type; level is not null && !(skipsFramework && IsFramework(level)); level = level.BaseType)
        {
            var properties = level.GetProperties(Declared).Where(p => p.CanRead && p.GetIndexParameters().Length == 0 && !p.PropertyType.IsByRefLike).ToList();
            foreach (var field in level.GetFields(Declared).Where(f => !f.FieldType.IsSubclassOf(typeof(Delegate))))
            {
                var name = NameOf(field);
                var property = properties.Find(p => p.Name == name) ?? properties.Find(p => p.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
                if (!IsIgnored(field) && !IsIgnored(property))
                {
                    yield return property is null || field.IsPublic ? new Member(field.IsPublic ? field.Name : name, field.GetValue) : new Member(property.Name, property.GetValue);
                }
            }
        }
    }

    private string? Compare(object? original, object? copy, int depth, ref HashSet<object>? seen)
    {
        const string Changed = " would come back changed";
        if (original is null || copy is null)
        {
            return original == copy ? null : copy is null ? " would come back null" : Changed;
        }

        var type = original.GetType();
        if (ReferenceEquals(original, copy) || ((type.IsPrimitive || type.IsEnum || original is string or decimal or Guid) && original.Equals(copy)))
        {
            return null;
        }

        // Private fields may lead in circles, or far, where the JSON did not.
        RuntimeHelpers.EnsureSufficientExecutionStack();
        if (depth > 4 && !type.IsValueType && !(seen ??= new(ReferenceEqualityComparer.Instance)).Add(copy))
        {
            return null;
        }

        var shape = _shapes.GetOrAdd(type, static (type, finder) => finder.ShapeOf(type), this);
        var isSameType = copy.GetType() == type;
        if (original is JsonNode && copy is JsonNode || (isSameType && shape.IsValue))
        {
            return original.Equals(copy) || IsSameJson(original, copy) ? null : Changed;
        }

        if (isSameType && shape.HasConverter && original.Equals(copy))
        {
            return null;
        }

        if (original is IEnumerable items and not string && copy is IEnumerable copies and not string)
        {
            var loss = CompareItems(items.Cast<object?>(), copies.Cast<object?>(), depth, ref seen);
            if (loss is not null && shape.IsUnordered)
            {
                seen = null;
                loss = CompareItems(Sorted(items), Sorted(copies), depth, ref seen);
            }

            if (loss is not null)
            {
                return loss;
            }
        }
        else if (!isSameType)
        {
            return $" has the type {TypeNames.Of(type)} but would come back as {TypeNames.Of(copy.GetType())}";
        }

        foreach (var member in isSameType ? shape.Members : [])
        {
            if (Compare(member.Read(original), member.Read(copy), depth + 1, ref seen) is { } loss)
            {
                return $".{member.Name}{loss}";
            }
        }

        return null;
    }

    private string? CompareItems(IEnumerable<object?> items, IEnumerable<object?> copies, int depth, ref HashSet<object>? seen)
    {
        List<object?> left = [.. items], right = [.. copies];
        if (left.Count != right.Count)
        {
            return $" has {left.Count} items but would come back with {right.Count}";
        }

        for (var i = 0; i < left.Count; i++)
        {
            if (Compare(left[i], right[i], depth + 1, ref seen) is { } loss)
            {
                return $"[{i}]{loss}";
            }
        }

        return null;
    }

    private IEnumerable<object?> Sorted(IEnumerable items) => items.Cast<object?>().OrderBy(JsonOf, StringComparer.Ordinal);

    // Half a surrogate pair is written as the replacement character, so the JSON of two strings proves nothing.
    private bool IsSameJson(object original, object copy) =>
        original is byte[] bytes ? bytes.AsSpan().SequenceEqual((byte[])copy) : original is not (string or char) && JsonOf(original) == JsonOf(copy);

    private string JsonOf(object? value) => JsonSerializer.Serialize(value, options);

    private Shape ShapeOf(Type type)
    {
        var isCollection = typeof(IEnumerable).IsAssignableFrom(type);
        var isValue = type.IsEnum || type == typeof(byte[])
            || (IsFramework(type) && !type.IsArray && type != typeof(object) && (options.GetTypeInfo(type).Kind == JsonTypeInfoKind.None || type.Name.Contains("Memory`", StringComparison.Ordinal)));
        var isUnordered = typeof(IDictionary).IsAssignableFrom(type)
            || type.GetInterfaces().Any(i => i.Name is "ISet`1" or "IReadOnlySet`1" or "IReadOnlyDictionary`2");
        var hasConverter = type.IsDefined(typeof(JsonConverterAttribute), inherit: false) || options.Converters.Any(converter => converter.CanConvert(type));
        return new Shape(isValue, hasConverter, isUnordered, isValue ? [] : [.. MembersOf(type, skipsFramework: isCollection)]);
    }

    /// <param name="IsValue">Whether it is one of the platform's types that JSON holds as one value.</param>
    /// <param name="HasConverter">Whether the application stores it its own way, so that its own equality counts too.</param>
    /// <param name="IsUnordered">Whether it is a collection whose order means nothing.</param>
    /// <param name="Members">What it holds, besides its items.</param>
    private sealed record Shape(bool IsValue, bool HasConverter, bool IsUnordered, Member[] Members);

    private sealed record Member(string Name, Func<object?, object?> Read);
}
