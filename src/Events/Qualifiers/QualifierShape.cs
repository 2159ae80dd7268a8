using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>The members of one qualifier type, by which its instances are compared.</summary>
internal sealed class QualifierShape
{
    public const DynamicallyAccessedMemberTypes Members =
        DynamicallyAccessedMemberTypes.PublicProperties | DynamicallyAccessedMemberTypes.PublicFields | DynamicallyAccessedMemberTypes.NonPublicFields;

    private static readonly ConditionalWeakTable<Type, QualifierShape> Known = [];

    private readonly Type _type;
    private readonly Member[] _members;

    private QualifierShape([DynamicallyAccessedMembers(Members)] Type type)
    {
        _type = type;
        IsRepeatable = type.GetCustomAttribute<AttributeUsageAttribute>()?.AllowMultiple == true;

        var properties = type.GetProperties(BindingFlags.Instance | BindingFlags.Public)
            .Where(p => IsUsers(p) && p.CanRead && p.GetIndexParameters().Length == 0 && p.Name != nameof(Attribute.TypeId))
            .Select(p => new Member(p.Name, p.GetValue, !p.IsDefined(typeof(NonBindingAttribute))))
            .ToList();
        var fields = type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic).Where(IsUsers).ToList();

        // A private field counts too, or a value that no property shows would be ignored. It cannot bind if it may be
        // what a hand-written [NonBinding] property returns.
        var hidesNonBinding = properties.Any(p => !p.IsBinding && !fields.Any(f => f.Name == BackingField(p.Name)));
        var rest = fields
            .Where(f => !properties.Any(p => f.Name == BackingField(p.Name)))
            .Select(f => new Member(f.Name, f.GetValue, !f.IsDefined(typeof(NonBindingAttribute)) && (f.IsPublic || !hidesNonBinding)));
        _members = [.. properties, .. rest];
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
            if ((member.IsBinding || !bindingOnly) && !StructuralComparisons.StructuralEqualityComparer.Equals(member.Read(left), member.Read(right)))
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
            if (member.IsBinding && member.Read(qualifier) is { } value)
            {
                hash = HashCode.Combine(hash, StructuralComparisons.StructuralEqualityComparer.GetHashCode(value));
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

    private static bool IsUsers(MemberInfo member) => member.DeclaringType!.IsSubclassOf(typeof(QualifierAttribute));

    private static string BackingField(string property) => $"<{property}>k__BackingField";

    private static string? Show(object? value) => value switch
    {
        null => "null",
        string text => $"\"{text}\"",
        Array items => $"[{string.Join(", ", items.Cast<object?>().Select(Show))}]",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    private sealed record Member(string Name, Func<object?, object?> Read, bool IsBinding);
}
