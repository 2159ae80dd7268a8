using System.Collections;
using System.Reflection;

namespace Phased;

/// <summary>JSON does not hold the comparer of a set or a dictionary. One that is read gets that of its member's initial value.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal static class Comparers
{
    /// <summary>Changes the members of a contract for reading whose setters would replace the initial value, comparer and all.</summary>
    public static void KeepThroughSetters(ObjectLayout layout)
    {
        foreach (var member in layout.Members.Where(member => PayloadTypes.IsSetOrDictionary(member.Json.PropertyType)))
        {
            if (member is { Restore: Restore.BySetter, IsDirect: true, Field: { } field }
                && member.Json is { Set: { } set, AssociatedParameter: null })
            {
                member.Json.Set = (target, value) => set(target, WithThatOf(field.GetValue(target), value));
            }
        }
    }

    /// <summary>Returns the value as it is if the initial one's comparer would take two of its items for one.</summary>
    public static object? WithThatOf(object? initial, object? value)
    {
        if (value is not IEnumerable items || initial?.GetType() is not { } type || type != value.GetType()
            || type.GetProperty("Comparer") is not { } property)
        {
            return value;
        }

        var comparer = property.GetValue(initial);
        if (Equals(comparer, property.GetValue(value)) || type.GetConstructor([type, property.PropertyType]) is not { } constructor)
        {
            return value;
        }

        try
        {
            var copy = (IEnumerable)constructor.Invoke(BindingFlags.DoNotWrapExceptions, null, [value, comparer], null);
            return copy.Cast<object>().Count() == items.Cast<object>().Count() ? copy : value;
        }
        catch (ArgumentException)
        {
            // A dictionary refuses the second of two equal keys, where a set drops it.
            return value;
        }
    }
}
