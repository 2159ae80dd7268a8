using System.Collections;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>
/// Reads a type that the serializer cannot fill by itself, as EF Core reads an entity: through any constructor, and through
/// backing fields. The values wait until the object's JSON has ended, so that no constructor or setter overwrites them.
/// </summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class Restorer
{
    private readonly ConditionalWeakTable<object, List<Waiting>> _waiting = [];
    private readonly ObjectLayout _layout;
    private readonly JsonSerializerOptions _reading;
    private readonly JsonSerializerOptions _writing;

    private Restorer(ObjectLayout layout, JsonSerializerOptions reading, JsonSerializerOptions writing) =>
        (_layout, _reading, _writing) = (layout, reading, writing);

    /// <summary>Changes a contract that is only for reading.</summary>
    public static void Install(JsonTypeInfo info, JsonSerializerOptions writing)
    {
        if (info.Kind != JsonTypeInfoKind.Object)
        {
            return;
        }

        var layout = new ObjectLayout(info);
        Comparers.KeepThroughSetters(layout);
        if (layout.IsRestored)
        {
            new Restorer(layout, info.Options, writing).TakeOver(info);
        }
    }

    /// <summary>Changes a contract for writing, so that an entity's waiting events are an empty list. They often hold the entity.</summary>
    public static void LeaveOutEvents(JsonTypeInfo info)
    {
        if (info.Kind != JsonTypeInfoKind.Object || new ObjectLayout(info) is not { EventLists.Count: > 0 } layout)
        {
            return;
        }

        foreach (var member in layout.Members.Where(member => layout.EventLists.Contains(member.Field!)))
        {
            var get = member.Json.Get!;
            var none = new Lazy<object?>(() => JsonSerializer.Deserialize("[]", member.Json.PropertyType, ReadOnlyCollections.Options));
            member.Json.Get = entity => get(entity) is IEnumerable events && events.Cast<object>().Any() ? none.Value : get(entity);
        }
    }

    /// <summary>Whether the value can wait as JSON. It cannot if its owner has a say in how it is read, and a scalar need not.</summary>
    private static bool CanStayJson(JsonPropertyInfo json, JsonTypeInfo owner) =>
        !PlainShapes.IsScalar(Nullable.GetUnderlyingType(json.PropertyType) ?? json.PropertyType)
        && (json.NumberHandling ?? owner.NumberHandling) is null
        && (json.ObjectCreationHandling ?? owner.PreferredPropertyObjectCreationHandling ?? owner.Options.PreferredObjectCreationHandling)
            != JsonObjectCreationHandling.Populate
        && (owner.Options.ReferenceHandler ?? ReferenceHandler.IgnoreCycles) == ReferenceHandler.IgnoreCycles;

    private static void Clear(object target, FieldInfo events)
    {
        if (events.GetValue(target) is { } list && list.GetType().GetMethod(nameof(IList.Clear), []) is { } clear
            && list is not IList { IsReadOnly: true })
        {
            clear.Invoke(list, null);
        }
    }

    private void TakeOver(JsonTypeInfo info)
    {
        foreach (var member in _layout.Members)
        {
            if (member.IsSetByRestorer || (member.Restore == Restore.BySetter && _layout.ReplacesConstructor))
            {
                Defer(member, info);
            }
            else if (member.Restore == Restore.Never)
            {
                member.Json.Set = null;
            }
        }

        if (_layout.ReplacesConstructor)
        {
            info.CreateObject = () => Create(info.Type);
        }

        Action<object> finish = Finish;
        info.OnDeserialized = finish + info.OnDeserialized;
    }

    private void Defer(StoredMember member, JsonTypeInfo info)
    {
        // A generated contract sets an init-only property only in its own call of the constructor.
        var set = member.Restore == Restore.BySetter && member.Json.AssociatedParameter is not { IsMemberInitializer: true }
            ? member.Json.Set
            : null;

        // A converter may be unable to read, so it is asked only if the type does not come by the value itself.
        var reader = member.IsSetByRestorer && member.HasConverter(_writing) ? new MemberConverter(member.Json, _reading) : null;
        if (reader is null && (member.Restore == Restore.BySetter || !CanStayJson(member.Json, info)))
        {
            member.Json.Set = (target, value) => Keep(target, new Waiting(member) { Value = value, Set = set });
            return;
        }

        var writer = reader is null ? null : new MemberConverter(member.Json, _writing);
        var standIn = info.CreateJsonPropertyInfo(typeof(JsonElement), member.Json.Name);
        standIn.Set = (target, json) => Keep(target, new Waiting(member) { Json = (JsonElement)json!, Reader = reader, Writer = writer });
        standIn.IsRequired = member.Json.IsRequired;
        info.Properties[info.Properties.IndexOf(member.Json)] = standIn;
    }

    private void Keep(object target, Waiting waiting) => _waiting.GetOrCreateValue(target).Add(waiting);

    private object Create(Type type)
    {
        if (_layout.Constructor?.GetParameters() is [])
        {
            return _layout.Constructor.Invoke(BindingFlags.DoNotWrapExceptions, null, [], null);
        }

        // Its constructor runs once the arguments are known. If none fits, no initializer runs either.
        var target = RuntimeHelpers.GetUninitializedObject(type);
        foreach (var events in _layout.EventLists)
        {
            events.SetValue(target, JsonSerializer.Deserialize("[]", events.FieldType, ReadOnlyCollections.Options));
        }

        return target;
    }

    private void Finish(object target)
    {
        var values = _waiting.Remove(target, out var waiting) ? waiting : [];
        if (_layout is { ReplacesConstructor: true, Constructor: { } constructor } && constructor.GetParameters() is [_, ..] parameters)
        {
            constructor.Invoke(
                target, BindingFlags.DoNotWrapExceptions, null, [.. parameters.Select(parameter => ArgumentFor(parameter, values))], null);
        }

        // Fields come last, since a setter may touch them.
        foreach (var value in values.OrderBy(value => value.Member.Restore))
        {
            Apply(target, value);
        }

        _layout.EventLists.ForEach(events => Clear(target, events));
    }

    private object? ArgumentFor(ParameterInfo parameter, List<Waiting> values)
    {
        var member = _layout.MemberFor(parameter);
        return values.FindLast(value => ReferenceEquals(value.Member, member)) is { } found ? Read(found, parameter.ParameterType)
            : parameter.HasDefaultValue ? parameter.DefaultValue
            : null;
    }

    private void Apply(object target, Waiting waiting)
    {
        var member = waiting.Member;
        if (waiting.Set is { } set)
        {
            set(target, waiting.Value);
        }
        else if (member.Restore != Restore.BySetter && AlreadyHolds(target, waiting))
        {
            return;
        }
        else if (member is { Restore: Restore.ByField, Field: { } field })
        {
            field.SetValue(target, Comparers.WithThatOf(field.GetValue(target), Read(waiting, field.FieldType)));
        }
        else
        {
            member.Setter!.Invoke(target, BindingFlags.DoNotWrapExceptions, null, [Read(waiting, member.Json.PropertyType)], null);
        }
    }

    private object? Read(Waiting waiting, Type type) => waiting switch
    {
        { Json: { } json, Reader: { } reader } => AsType(reader.Read(json), type),
        { Json: { } json } => json.Deserialize(type, _reading),
        _ => AsType(waiting.Value, type),
    };

    /// <summary>A field or a parameter may be another kind of collection than its member.</summary>
    private object? AsType(object? value, Type type) =>
        value is null || type.IsInstanceOfType(value)
            ? value
            : JsonSerializer.SerializeToElement(value, _writing).Deserialize(type, _reading);

    /// <summary>
    /// What the type has worked out by itself stays if it agrees with the JSON. It may be more than JSON can give, such as a subclass.
    /// </summary>
    private bool AlreadyHolds(object target, Waiting waiting)
    {
        var member = waiting.Member;
        var isUnset = member.Field is { } field && field.GetValue(target) is null
            && (member.IsDirect || _layout is { ReplacesConstructor: true, Constructor: null });
        if (isUnset || (member.IsDirect && waiting.Json is null))
        {
            return false;
        }

        try
        {
            var held = member.Json.Get!(target);
            if (waiting.Json is not { } json)
            {
                return Equals(held, waiting.Value);
            }

            var written = waiting.Writer?.Write(held) ?? JsonSerializer.SerializeToElement(held, member.Json.PropertyType, _writing);
            return JsonSerializer.Serialize(written, _writing) == JsonSerializer.Serialize(json, _writing);
        }
        catch (Exception)
        {
            // The getter needs the very state that is still to be restored.
            return false;
        }
    }

    /// <summary>A member's value or else its JSON.</summary>
    private sealed record Waiting(StoredMember Member)
    {
        public object? Value { get; init; }

        /// <summary>The serializer's setter, if that is to be given the <see cref="Value"/>.</summary>
        public Action<object, object?>? Set { get; init; }

        public JsonElement? Json { get; init; }

        /// <summary>Set if the <see cref="Json"/> is a converter's, as is <see cref="Writer"/>.</summary>
        public MemberConverter? Reader { get; init; }

        public MemberConverter? Writer { get; init; }
    }
}
