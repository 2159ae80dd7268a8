using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>How a member that is in the JSON gets its value back.</summary>
internal enum Restore
{
    /// <summary>It does not: it is computed.</summary>
    Never,

    /// <summary>The serializer passes it to the constructor.</summary>
    ByConstructor,

    /// <summary>Through a setter that the serializer can call.</summary>
    BySetter,

    /// <summary>Through a setter that is not public.</summary>
    ByHiddenSetter,

    /// <summary>Through its backing field.</summary>
    ByField,
}

/// <summary>A property or field that is in the JSON.</summary>
/// <param name="Json">What the serializer knows of it.</param>
/// <param name="Member">Its declaration.</param>
internal sealed record StoredMember(JsonPropertyInfo Json, MemberInfo Member)
{
    /// <summary>Where its value is kept, if that is known.</summary>
    public FieldInfo? Field { get; init; }

    /// <summary>Whether its value is that of <see cref="Field"/> as it is, and no view or function of it.</summary>
    public bool IsDirect { get; init; }

    public Restore Restore { get; init; }

    /// <summary>Whether the serializer can set it.</summary>
    public bool IsSettable { get; init; }

    public MethodInfo? Setter => (Member as PropertyInfo)?.SetMethod;

    /// <summary>Whether the <see cref="Restorer"/> gives it its value in a way that the serializer would not.</summary>
    public bool IsSetByRestorer => Restore is Restore.ByField or Restore.ByHiddenSetter;

    /// <summary>Whether it has a converter of its own, or its type has one of the application's.</summary>
    [RequiresUnreferencedCode(LossFinder.Reflects)]
    [RequiresDynamicCode(LossFinder.Reflects)]
    public bool HasConverter(JsonSerializerOptions options) =>
        Json.CustomConverter is not null || PayloadTypes.HasConverter(Json.PropertyType, options);
}
