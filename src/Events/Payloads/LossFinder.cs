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

    private readonly ConcurrentDictionary<Type, Shape> _shapes = new();
    private readonly ConcurrentDictionary<Type, Member[]> _storedMembers = new();

    /// <summary>Returns the first difference, or null.</summary>
    public Loss? Find(object original, object? copy)
    {
        HashSet<object>? seen = null;
        if (Compare(original, copy, original.GetType(), depth: 0, ref seen) is not { } loss)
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
        return Compare(original, copy, original.GetType(), depth: 0, ref seen);
    }

    private static IEnumerable<FieldInfo> FieldsOf(Type type) => PayloadTypes.SelfAndBases(type)
        .TakeWhile(level => !(typeof(IEnumerable).IsAssignableFrom(type) && PayloadTypes.IsFramework(level)))
        .SelectMany(level => level.GetFields(PayloadTypes.Declared))
        .Where(field => !PayloadTypes.IsIgnored(field));

    private static bool IsDelegate(FieldInfo field) => field.FieldType.IsSubclassOf(typeof(Delegate));

    /// <summary>A field is read through its property if it has one, so that a value computed on first use does not differ.</summary>
    private static Member MemberOf(FieldInfo field) =>
        field.IsPublic ? new Member(field.Name, field.GetValue)
        : PayloadTypes.PropertyOf(field) is { } property ? new Member(property.Name, property.GetValue)
        : new Member(PayloadTypes.NameOf(field), field.GetValue);

    private static Loss Lost(string text, Type? declared, string advice = Loss.Altered) =>
        new(text, declared is null ? Loss.NotStored : advice);

    // The declared type is that by which the value was written. It is null for a value that is not in the JSON.
    private Loss? Compare(object? original, object? copy, Type? declared, int depth, ref HashSet<object>? seen)
    {
        const string Changed = " would come back changed";
        if (declared is not null && PayloadTypes.HasConverter(declared, options))
        {
            return null;
        }

        if (original is null || copy is null)
        {
            return original == copy ? null : Lost(copy is null ? " would come back null" : Changed, declared);
        }

        var type = PayloadTypes.Of(original);
        if (ReferenceEquals(original, copy)
            || ((type.IsPrimitive || type.IsEnum || original is string or decimal or Guid) && original.Equals(copy)))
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
            var advice = original is string text && !PlainShapes.IsWellFormed(text) ? Loss.BrokenText : Loss.Altered;
            return original.Equals(copy) || IsSameJson(original, copy) ? null : Lost(Changed, declared, advice);
        }

        if (isSameType && shape.HasConverter && original.Equals(copy))
        {
            return null;
        }

        if (original is IEnumerable items and not string && copy is IEnumerable copies and not string)
        {
            var element = declared is null ? null : ElementOf(declared);
            var loss = CompareItems(items.Cast<object?>(), copies.Cast<object?>(), element, depth, ref seen);
            if (loss is not null && shape.IsUnordered)
            {
                seen = null;
                loss = CompareItems(Sorted(items), Sorted(copies), element, depth, ref seen);
            }

            if (loss is not null)
            {
                return loss;
            }
        }
        else if (!isSameType)
        {
            return Lost(
                $" has the type {TypeNames.Of(type)} but would come back as {TypeNames.Of(copy.GetType())}", declared, Loss.OtherType);
        }

        var members = !isSameType ? [] : IsWrittenAsObject(type, declared) ? _storedMembers.GetOrAdd(type, StoredMembersOf) : shape.Members;
        foreach (var member in members)
        {
            if (member.IsTrusted?.Invoke(original) != true
                && Compare(member.Read(original), member.Read(copy), member.Declared, depth + 1, ref seen) is { } loss)
            {
                return loss.Under($".{member.Name}");
            }
        }

        return null;
    }

    private Loss? CompareItems(IEnumerable<object?> items, IEnumerable<object?> copies, Type? element, int depth, ref HashSet<object>? seen)
    {
        List<object?> left = [.. items], right = [.. copies];
        if (left.Count != right.Count)
        {
            return Lost($" has {left.Count} items but would come back with {right.Count}", element);
        }

        for (var i = 0; i < left.Count; i++)
        {
            if (Compare(left[i], right[i], element, depth + 1, ref seen) is { } loss)
            {
                return loss.Under($"[{i}]");
            }
        }

        return null;
    }

    private Type? ElementOf(Type collection) => options.GetTypeInfo(Nullable.GetUnderlyingType(collection) ?? collection) switch
    {
        { KeyType: { } key, ElementType: { } value } => typeof(KeyValuePair<,>).MakeGenericType(key, value),
        var info => info.ElementType,
    };

    private bool IsWrittenAsObject(Type type, Type? declared) =>
        declared is not null
        && ((Nullable.GetUnderlyingType(declared) ?? declared) == type
            || options.GetTypeInfo(declared).PolymorphismOptions?.DerivedTypes.Any(derived => derived.DerivedType == type) == true)
        && options.GetTypeInfo(type).Kind == JsonTypeInfoKind.Object;

    /// <summary>Leaves out what may be lost, and what the application's converter answers for.</summary>
    private Member[] StoredMembersOf(Type type)
    {
        var layout = new ObjectLayout(options.GetTypeInfo(type));
        return [.. FieldsOf(type).Except(layout.EventLists).Select(Describe).OfType<Member>()];

        Member? Describe(FieldInfo field) => layout.Members.Find(member => member.Field == field) switch
        {
            null when !layout.HiddenFields.Contains(field) => null,

            // Delegates cannot be compared, but one that the copy lacks is surely lost.
            null when IsDelegate(field) =>
                layout.IsRestored ? new Member(PayloadTypes.NameOf(field), owner => field.GetValue(owner) is not null) : null,
            null or { Restore: Restore.Never } => MemberOf(field),
            { Json: { Set: null, AssociatedParameter: null } } when options.IgnoreReadOnlyProperties || options.IgnoreReadOnlyFields =>
                MemberOf(field),
            { IsSetByRestorer: true } stored when stored.HasConverter(options) => Converted(stored, field),
            { Json.CustomConverter: not null } => null,

            // Its getter may show less than the field holds.
            { IsSetByRestorer: true } stored => new Member(stored.Member.Name, field.GetValue) { Declared = stored.Json.PropertyType },
            var stored => MemberOf(field) with { Declared = stored.Json.PropertyType },
        };
    }

    /// <summary>A converter that only writes answers for nothing: the type must come by the same value itself.</summary>
    private Member Converted(StoredMember stored, FieldInfo field)
    {
        var converter = new MemberConverter(stored.Json, options);
        return new Member(stored.Member.Name, field.GetValue) { IsTrusted = owner => converter.CanReadBack(stored.Json.Get!(owner)) };
    }

    private IEnumerable<object?> Sorted(IEnumerable items) => items.Cast<object?>().OrderBy(JsonOf, StringComparer.Ordinal);

    // Half a surrogate pair is written as the replacement character, so the JSON of two strings proves nothing.
    private bool IsSameJson(object original, object copy) =>
        original is byte[] bytes
            ? bytes.AsSpan().SequenceEqual((byte[])copy)
            : original is not (string or char) && JsonOf(original) == JsonOf(copy);

    private string JsonOf(object? value) => JsonSerializer.Serialize(value, options);

    private Shape ShapeOf(Type type)
    {
        var isValue = type.IsEnum || type == typeof(byte[]) || IsValueOfThePlatform(type);
        var hasConverter = type.IsDefined(typeof(JsonConverterAttribute), inherit: false)
            || options.Converters.Any(converter => converter.CanConvert(type));
        Member[] members = isValue ? [] : [.. FieldsOf(type).Where(field => !IsDelegate(field)).Select(MemberOf)];
        return new Shape(isValue, hasConverter, PayloadTypes.IsSetOrDictionary(type), members);
    }

    private bool IsValueOfThePlatform(Type type) =>
        PayloadTypes.IsFramework(type) && !type.IsArray && type != typeof(object)
        && (options.GetTypeInfo(type).Kind == JsonTypeInfoKind.None || type.Name.Contains("Memory`", StringComparison.Ordinal));

    /// <param name="IsValue">Whether it is one of the platform's types that JSON holds as one value.</param>
    /// <param name="HasConverter">Whether the application stores it its own way, so that its own equality counts too.</param>
    /// <param name="IsUnordered">Whether it is a collection whose order means nothing.</param>
    /// <param name="Members">What it holds, besides its items.</param>
    private sealed record Shape(bool IsValue, bool HasConverter, bool IsUnordered, Member[] Members);

    private sealed record Member(string Name, Func<object?, object?> Read)
    {
        /// <summary>The type by which it is written, or null if it is not in the JSON.</summary>
        public Type? Declared { get; init; }

        /// <summary>Says of an owner that this member of it need not be compared.</summary>
        public Func<object, bool>? IsTrusted { get; init; }
    }
}
