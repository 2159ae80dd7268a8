using System.Reflection;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>Where a type that is a JSON object keeps its state, and how each part of that comes back.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class ObjectLayout
{
    /// <param name="info">The serializer's contract, before the <see cref="Restorer"/> has changed it.</param>
    public ObjectLayout(JsonTypeInfo info)
    {
        var levels = PayloadTypes.SelfAndBases(info.Type).ToList();
        var fields = levels.SelectMany(level => level.GetFields(PayloadTypes.Declared)).ToList();
        var members = BackingFields.Assign(MembersOf(info), fields.Where(field => !PayloadTypes.IsIgnored(field)));
        var unstored = fields.FindAll(field => !members.Exists(member => member.Field == field));
        var isOpen = IsOpen(levels);

        EventLists = fields.FindAll(field => isOpen && EntityFields.IsEventList(field, info.Type, info.Options));
        HiddenFields = unstored.FindAll(field =>
            !PayloadTypes.IsIgnored(field) && !EntityFields.IsNotMapped(field) && !EntityFields.IsWiring(field)
                && !EventLists.Contains(field));

        var canConstruct = SerializerCanConstruct(info);
        Constructor = info.ConstructorAttributeProvider as ConstructorInfo;
        Members = members.ConvertAll(member => member with { Restore = RestoreOf(member) });
        IsRestored = isOpen && (!canConstruct || fields.Exists(IsSideList) || Members.Exists(member => member.IsSetByRestorer));
        if (!IsRestored)
        {
            Members = Members.ConvertAll(member => member.IsSetByRestorer ? member with { Restore = Restore.Never } : member);
            return;
        }

        // An entity's own code would raise its events again. It can be passed by only if it has nothing to work out that the JSON lacks.
        var skipsOwnCode = fields.Exists(IsSideList) && unstored.TrueForAll(field => EntityFields.IsWiring(field) || IsSideList(field));
        var parameterless = info.Type.GetConstructor(PayloadTypes.Declared, []);
        ReplacesConstructor = !canConstruct
            || (skipsOwnCode && parameterless is not null && DoesMoreThanStore(Constructor) && members.TrueForAll(CanDoWithoutConstructor));
        if (ReplacesConstructor)
        {
            Constructor = parameterless ?? info.Type.GetConstructors(PayloadTypes.Declared)
                .Where(constructor => constructor.GetParameters().All(parameter => MemberFor(parameter) is not null))
                .MaxBy(constructor => constructor.GetParameters().Length);
        }

        Members = members.ConvertAll(member => member with
        {
            Restore = RestoreOf(member) switch
            {
                _ when EventLists.Contains(member.Field!) && member is { IsSettable: false, Json.AssociatedParameter: null } =>
                    Restore.Never,
                Restore.BySetter when skipsOwnCode && member is { IsDirect: true, Setter: { } setter, Json.AssociatedParameter: null }
                    && MethodBodies.FieldAssignedBy(setter) is null => Restore.ByField,
                var restore => restore,
            },
        });

        bool IsSideList(FieldInfo field) =>
            EventLists.Contains(field) || (EntityFields.IsNotMapped(field) && PayloadTypes.ElementOf(field.FieldType) is not null);
    }

    public List<StoredMember> Members { get; }

    /// <summary>See <see cref="EntityFields.IsEventList"/>.</summary>
    public List<FieldInfo> EventLists { get; }

    /// <summary>
    /// The state that is neither in the JSON nor marked as free to be lost. It comes back only if the type works it out again.
    /// </summary>
    public List<FieldInfo> HiddenFields { get; }

    /// <summary>Whether the serializer needs the <see cref="Restorer"/> for it.</summary>
    public bool IsRestored { get; }

    /// <summary>Whether the <see cref="Restorer"/> makes the instance, and not the serializer.</summary>
    public bool ReplacesConstructor { get; }

    /// <summary>The constructor that a copy goes through, if any.</summary>
    public ConstructorInfo? Constructor { get; }

    public static bool SerializerCanConstruct(JsonTypeInfo info) => info.CreateObject is not null
        || (info.ConstructorAttributeProvider is ConstructorInfo constructor
            && constructor.GetParameters().Length
                == info.Properties.Count(json => json.AssociatedParameter is { IsMemberInitializer: false }));

    public StoredMember? MemberFor(ParameterInfo parameter) => Members.Find(member =>
        member.Member.Name.Equals(parameter.Name, StringComparison.OrdinalIgnoreCase)
        && (parameter.ParameterType.IsAssignableFrom(member.Json.PropertyType)
            || (PayloadTypes.ElementOf(parameter.ParameterType) is { } element
                && element == PayloadTypes.ElementOf(member.Json.PropertyType)))
        && (member.Field is not null || member.Setter is not null));

    private static IEnumerable<StoredMember> MembersOf(JsonTypeInfo info) =>
        from json in info.Properties
        let member = json.AttributeProvider as MemberInfo
        where json is { Get: not null, IsExtensionData: false } && member is PropertyInfo or FieldInfo
        where PayloadTypes.IgnoreConditionOf(member) is not (JsonIgnoreCondition.WhenReading or JsonIgnoreCondition.WhenWriting)
        let isSettable = json.Set is not null && (info.OriginatingResolver is not JsonSerializerContext || HasPublicSetter(member))
        select new StoredMember(json, member) { IsSettable = isSettable };

    /// <summary>For any other member with <c>[JsonInclude]</c>, a generated contract may have a setter that only throws.</summary>
    private static bool HasPublicSetter(MemberInfo member) =>
        member is PropertyInfo { SetMethod.IsPublic: true } or FieldInfo { IsPublic: true, IsInitOnly: false };

    /// <summary>The platform's types keep their private state to themselves, and a finalizer must not meet a half-built object.</summary>
    private static bool IsOpen(List<Type> levels) => !levels[0].IsAbstract && levels.TrueForAll(level =>
        (level != levels[0] && (level == typeof(object) || level == typeof(ValueType) || level == typeof(EventArgs)))
        || (!PayloadTypes.IsFramework(level) && level.GetMethod("Finalize", PayloadTypes.Declared, []) is null));

    private static bool DoesMoreThanStore(ConstructorInfo? constructor) =>
        constructor?.GetParameters().Length > 0
        && !constructor.IsDefined(typeof(JsonConstructorAttribute))
        && MethodBodies.ParametersStoredBy(constructor) is null;

    private static bool CanDoWithoutConstructor(StoredMember member) =>
        member.Json.AssociatedParameter is null || member.IsDirect
            || (member.Field is not null && PayloadTypes.ElementOf(member.Field.FieldType) is not null);

    private Restore RestoreOf(StoredMember member) => member switch
    {
        { Json.AssociatedParameter.IsMemberInitializer: false } when !ReplacesConstructor => Restore.ByConstructor,
        { IsSettable: true } => Restore.BySetter,
        { IsDirect: true } => Restore.ByField,
        { Setter: not null } => Restore.ByHiddenSetter,
        { Field: not null } => Restore.ByField,
        _ => Restore.Never,
    };
}
