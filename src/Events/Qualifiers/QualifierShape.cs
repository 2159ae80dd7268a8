using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>The members of one qualifier type, by which its instances are compared.</summary>
internal sealed class QualifierShape
{
    public const DynamicallyAccessedMemberTypes Members = DynamicallyAccessedMemberTypes.AllProperties | DynamicallyAccessedMemberTypes.AllFields;

    private const BindingFlags Declared = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    private static readonly ConditionalWeakTable<Type, QualifierShape> Known = [];

    private readonly Type _type;
    private readonly Member[] _members;

    private QualifierShape([DynamicallyAccessedMembers(Members)] Type type)
    {
        _type = type;
        IsRepeatable = type.GetCustomAttribute<AttributeUsageAttribute>()?.AllowMultiple == true;

        var (properties, fields) = (new List<PropertyInfo>(), new List<FieldInfo>());
        for (var level = type; level != typeof(QualifierAttribute); level = level.BaseType!)
        {
            properties.AddRange(level.GetProperties(Declared)
                .Where(p => p.CanRead && p.GetIndexParameters().Length == 0 && p.Name != nameof(Attribute.TypeId)));
            fields.AddRange(level.GetFields(Declared));
        }

        var nonBinding = properties.Where(p => p.IsDefined(typeof(NonBindingAttribute))).Select(p => p.Name).ToHashSet();
        var shown = properties
            .Where(p => p.GetMethod!.IsPublic || fields.Exists(f => f.Name == BackingField(p.Name)))
            .DistinctBy(p => p.Name)
            .Select(p => new Member(p.Name, p.GetValue, !nonBinding.Contains(p.Name)));

        // A private field counts too, or a value that no property shows would be ignored. It cannot bind if it may be
        // what a hand-written [NonBinding] property returns.
        var hidesNonBinding = nonBinding.Any(name => !fields.Exists(f => f.Name == BackingField(name)));
        var rest = fields
            .Where(f => !properties.Exists(p => f.Name == BackingField(p.Name)))
            .Select(f => new Member(f.Name, f.GetValue, !f.IsDefined(typeof(NonBindingAttribute)) && (f.IsPublic || !hidesNonBinding)));
        _members = [.. shown, .. rest];
    }

    public bool IsRepeatable { get; }

    public static QualifierShape Of(QualifierAttribute qualifier)
    {
        var type = qualifier.GetType();
        return Known.TryGetValue(type, out var shape) ? shape : Known.GetOrAdd(type, new QualifierShape(type));
    }

    public bool Same(QualifierAttribute left, QualifierAttribute right, bool bindingOnly)
    {
        if (right.GetType() != _type)
        {
            return false;
        }

        foreach (var member in _members)
        {
            if ((member.IsBinding || !bindingOnly) && !SameValue(member.Read(left), member.Read(right)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Covers the binding members only, so that it serves both comparisons.</summary>
    public int Hash(QualifierAttribute qualifier)
    {
        var hash = _type.GetHashCode();
        foreach (var member in _members)
        {
            if (member.IsBinding)
            {
                hash = HashCode.Combine(hash, HashValue(member.Read(qualifier)));
            }
        }

        return hash;
    }

    public string Describe(QualifierAttribute qualifier)
    {
        var name = TypeNames.Of(_type);
        name = name.EndsWith(nameof(Attribute), StringComparison.Ordinal) ? name[..^nameof(Attribute).Length] : name;
        var values = _members.Select(m => (m.Name, Value: m.Read(qualifier))).Where(m => m.Value is not null).ToList();
        return values.Count == 0 ? name : $"{name}({string.Join(", ", values.Select(m => $"{m.Name} = {Show(m.Value)}"))})";
    }

    // A collection, such as a list that the constructor made of a params array, counts by its items.
    private static IEnumerable<object?>? Items(object? value) => value is IEnumerable items and not string ? items.Cast<object?>() : null;

    private static bool SameValue(object? left, object? right) =>
        Items(left) is { } a && Items(right) is { } b ? a.SequenceEqual(b, EqualityComparer<object?>.Create(SameValue)) : Equals(left, right);

    private static int HashValue(object? value) =>
        Items(value)?.Aggregate(0, (hash, item) => HashCode.Combine(hash, HashValue(item))) ?? value?.GetHashCode() ?? 0;

    private static string BackingField(string property) => $"<{property}>k__BackingField";

    private static string? Show(object? value) => value switch
    {
        null => "null",
        string text => $"\"{text}\"",
        _ when Items(value) is { } items => $"[{string.Join(", ", items.Select(Show))}]",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    private sealed record Member(string Name, Func<object?, object?> Read, bool IsBinding);
}
