using System.Reflection;

namespace Phased;

/// <summary>Finds the field behind each stored member. A field belongs to one member; others that show it are computed.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal static class BackingFields
{
    public static List<StoredMember> Assign(IEnumerable<StoredMember> stored, IEnumerable<FieldInfo> fields)
    {
        var (members, free) = (stored.ToList(), fields.ToList());
        Claim(member => member.Member as FieldInfo);
        Claim(member => IsSetBySerializer(member) ? Returned(member) : null);
        Claim(member => free.Find(field => HasNameOf(member, field) && Fits(member, field) && (Returned(member) ?? field) == field));
        Claim(Returned);
        Claim(Viewed);
        return members;

        void Claim(Func<StoredMember, FieldInfo?> find)
        {
            for (var i = 0; i < members.Count; i++)
            {
                if (members[i] is { Field: null } member && find(member) is { } field && free.Remove(field))
                {
                    members[i] = member with { Field = field, IsDirect = member.Member is FieldInfo || Returned(member) == field };
                }
            }
        }
    }

    private static bool IsSetBySerializer(StoredMember member) => member.IsSettable || member.Json.AssociatedParameter is not null;

    private static MethodInfo? GetterOf(StoredMember member) => (member.Member as PropertyInfo)?.GetMethod;

    private static FieldInfo? Returned(StoredMember member) => MethodBodies.FieldReturnedBy(GetterOf(member));

    /// <summary>The collection behind a getter such as <c>_orderLines.AsReadOnly()</c>.</summary>
    private static FieldInfo? Viewed(StoredMember member) =>
        MethodBodies.FieldsReadBy(GetterOf(member)).Distinct().ToList() is [var field] && HoldsSameItems(member, field) ? field : null;

    private static bool HasNameOf(StoredMember member, FieldInfo field) =>
        field.DeclaringType!.IsAssignableFrom(member.Member.DeclaringType)
        && PayloadTypes.NameOf(field).Equals(member.Member.Name, StringComparison.OrdinalIgnoreCase);

    private static bool Fits(StoredMember member, FieldInfo field) =>
        field.FieldType == member.Json.PropertyType || Nullable.GetUnderlyingType(field.FieldType) == member.Json.PropertyType
            || HoldsSameItems(member, field);

    private static bool HoldsSameItems(StoredMember member, FieldInfo field) =>
        PayloadTypes.ElementOf(field.FieldType) is { } element && element == PayloadTypes.ElementOf(member.Json.PropertyType);
}
