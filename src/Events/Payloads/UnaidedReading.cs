using System.Collections;
using System.Collections.Concurrent;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>
/// Finds the payloads that the serializer cannot read back by itself, which is how version 0.1 reads. That depends on the values: a
/// get-only property needs no help while its constructor works out the same value again.
/// </summary>
/// <param name="writing">The options that payloads are written with.</param>
/// <param name="losses">Compares a payload with its copy.</param>
/// <param name="restore">Reads JSON with all help.</param>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class UnaidedReading(JsonSerializerOptions writing, LossFinder losses, Func<string, Type, object?> restore)
{
    private readonly ConcurrentDictionary<Type, Need> _needs = new();
    private readonly JsonSerializerOptions _reading = new(writing)
    {
        TypeInfoResolver = writing.TypeInfoResolver!.WithAddedModifier(RefuseRaisedEvents),
    };

    private readonly JsonSerializerOptions _comparing = new(writing)
    {
        TypeInfoResolver = writing.TypeInfoResolver!.WithAddedModifier(LeaveOutComputed),
    };

    /// <summary>What a type shows of its values' need for help, from the least to the most.</summary>
    private enum Need
    {
        Never,

        /// <summary>A converter hides the types that it has the serializer read.</summary>
        Hidden,

        Possible,

        Always,
    }

    /// <param name="payload">A payload that comes back whole with help.</param>
    /// <param name="json">Its JSON.</param>
    /// <param name="copy">What that gave. Null if its shapes had all come back before, so that it was not read.</param>
    public bool Fails(object payload, string json, object? copy)
    {
        var type = payload.GetType();
        var need = _needs.GetOrAdd(type, static (type, self) => self.NeedOf(type), this);
        if (need == Need.Always)
        {
            return true;
        }

        if (need == Need.Never || (need == Need.Hidden && copy is null) || ComesBack(payload, json, copy))
        {
            return false;
        }

        _needs.TryUpdate(type, Need.Possible, Need.Hidden);
        return true;
    }

    /// <summary>An entity whose constructor or setters raise its events again would have them fired twice.</summary>
    private static void RefuseRaisedEvents(JsonTypeInfo info)
    {
        if (info.Kind != JsonTypeInfoKind.Object || new ObjectLayout(info).EventLists is not [_, ..] lists)
        {
            return;
        }

        info.OnDeserialized += entity =>
        {
            if (lists.Exists(list => list.GetValue(entity) is IEnumerable events && events.Cast<object>().Any()))
            {
                throw new JsonException("Reading the entity has raised events.");
            }
        };
    }

    /// <summary>Such a member may differ each time that it is written, as the time of day does.</summary>
    private static void LeaveOutComputed(JsonTypeInfo info)
    {
        var members = info.Kind == JsonTypeInfoKind.Object ? new ObjectLayout(info).Members : [];
        foreach (var member in members.Where(static member => member.Restore == Restore.Never))
        {
            member.Json.ShouldSerialize = static (_, _) => false;
        }
    }

    private bool ComesBack(object payload, string json, object? copy)
    {
        var type = payload.GetType();
        try
        {
            var unaided = JsonSerializer.Deserialize(json, type, _reading);
            if (losses.Find(payload, unaided) is not null)
            {
                return false;
            }

            // The loss finder trusts a member that has a converter, so only the JSON shows that one was never set.
            return JsonSerializer.Serialize(unaided, type, _comparing)
                == JsonSerializer.Serialize(copy ?? restore(json, type), type, _comparing);
        }
        catch (Exception)
        {
            // Version 0.1 would meet the same exception.
            return false;
        }
    }

    private Need NeedOf(Type type) =>
        writing.GetTypeInfo(type) is { Kind: JsonTypeInfoKind.Object } info && !ObjectLayout.SerializerCanConstruct(info)
            ? Need.Always
            : NeedWithin(type, seen: []);

    private Need NeedWithin(Type declared, HashSet<Type> seen)
    {
        var type = Nullable.GetUnderlyingType(declared) ?? declared;
        if (!seen.Add(type))
        {
            return Need.Never;
        }

        if (PayloadTypes.HasConverter(declared, writing))
        {
            return Need.Hidden;
        }

        var info = writing.GetTypeInfo(type);
        var isObject = info.Kind == JsonTypeInfoKind.Object;
        if (ReadOnlyCollections.Reads(type)
            || (isObject && (new ObjectLayout(info).IsRestored || !(type.IsAbstract || ObjectLayout.SerializerCanConstruct(info)))))
        {
            return Need.Possible;
        }

        var members = info.Properties.Where(static member => member.Get is not null)
            .Select(member => member.CustomConverter is null ? NeedWithin(member.PropertyType, seen) : Need.Hidden);
        var subclasses = (info.PolymorphismOptions?.DerivedTypes ?? []).Select(derived => NeedWithin(derived.DerivedType, seen));
        var items = info.ElementType is { } element ? NeedWithin(element, seen) : Need.Never;
        return members.Concat(subclasses).Append(items).Max();
    }
}
