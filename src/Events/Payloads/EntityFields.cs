using System.ComponentModel.DataAnnotations.Schema;
using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased;

/// <summary>Recognizes the fields of an entity that are no part of its state.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal static class EntityFields
{
    public static bool IsNotMapped(FieldInfo field) =>
        field.IsDefined(typeof(NotMappedAttribute)) || PayloadTypes.PropertyOf(field)?.IsDefined(typeof(NotMappedAttribute)) == true;

    /// <summary>Whether it holds EF Core's lazy loader, or the handlers of a C# event.</summary>
    public static bool IsWiring(FieldInfo field) =>
        field.FieldType.FullName == "Microsoft.EntityFrameworkCore.Infrastructure.ILazyLoader"
        || (field.FieldType == typeof(Action<object, string>)
            && PayloadTypes.NameOf(field).Equals("lazyLoader", StringComparison.OrdinalIgnoreCase))
        || field.DeclaringType!.GetEvent(field.Name, PayloadTypes.Declared) is not null;

    /// <summary>
    /// Whether it lists the events that the entity has raised and that wait to be fired. A copy that had them would fire them again.
    /// </summary>
    public static bool IsEventList(FieldInfo field, Type entity, JsonSerializerOptions options)
    {
        if (PayloadTypes.ElementOf(field.FieldType) is not { } element)
        {
            return false;
        }

        var isMarked = IsNotMapped(field) || field.DeclaringType!.GetProperties(PayloadTypes.Declared)
            .Any(property => property.IsDefined(typeof(NotMappedAttribute))
                && MethodBodies.FieldsReadBy(property.GetMethod).SequenceEqual([field]));
        var isTaken = MethodBodies.FieldsReadBy(TakeEventsOf(entity)).Contains(field);
        var isNamedSo = (field.Name + element.Name).Contains("event", StringComparison.OrdinalIgnoreCase);
        var isNamedClearly = (field.Name + element.Name).Contains("domainEvent", StringComparison.OrdinalIgnoreCase);
        var isCalledEvents = PayloadTypes.NameOf(field).Equals("events", StringComparison.OrdinalIgnoreCase);
        var isSettable = (field.IsPublic && !field.IsInitOnly) || PayloadTypes.PropertyOf(field)?.SetMethod?.IsPublic == true;

        // What could be data, such as calendar events or the children whose events TakeEvents collects, needs more signs.
        return CanBeRead(element, options)
            ? !isSettable && (isMarked || isTaken) && (isNamedClearly || isCalledEvents)
            : isTaken || IsOwnDomainEvents(field) || (isMarked && (isNamedSo || (element == typeof(object) && !isSettable)));
    }

    /// <summary>
    /// The usual list of an entity whose model ignores it. An event that is given others to carry has data there instead.
    /// </summary>
    private static bool IsOwnDomainEvents(FieldInfo field) =>
        field is { IsPrivate: true, Name: not ['<', ..] }
        && PayloadTypes.NameOf(field).Equals("domainEvents", StringComparison.OrdinalIgnoreCase)
        && !field.DeclaringType!.GetConstructors(PayloadTypes.Declared).SelectMany(constructor => constructor.GetParameters())
            .Any(parameter => PayloadTypes.ElementOf(parameter.ParameterType) == PayloadTypes.ElementOf(field.FieldType));

    private static bool CanBeRead(Type element, JsonSerializerOptions options) =>
        (element != typeof(object) && !element.IsAbstract)
        || PayloadTypes.ElementOf(element) is not null
        || element.IsDefined(typeof(JsonDerivedTypeAttribute), inherit: false)
        || element.IsDefined(typeof(JsonConverterAttribute), inherit: false)
        || options.Converters.Any(converter => converter.CanConvert(element));

    private static MethodInfo? TakeEventsOf(Type entity) => !entity.IsInterface && entity.GetInterface("Phased.IRaisesEvents") is { } raises
        ? entity.GetInterfaceMap(raises).TargetMethods[0]
        : null;
}
