using System.Reflection;

namespace Phased.Extensibility;

/// <summary>The names by which rows and policies know event types and observers. They are stored, so the rules never change.</summary>
[Experimental(Seams.DiagnosticId)]
public static class StoredNames
{
    /// <summary>The <see cref="EventNameAttribute"/>, or else the name as C# writes it, with its namespace.</summary>
    public static string Of(Type type) => AllOf(type).First();

    /// <summary>The stored name, followed by those that the type, or its type arguments, had before.</summary>
    public static IEnumerable<string> AllOf(Type type)
    {
        if (type.IsArray)
        {
            return AllOf(type.GetElementType()!).Select(element => $"{element}[{new string(',', type.GetArrayRank() - 1)}]");
        }

        // Rows from before the type was given an [EventName] have its plain name.
        IEnumerable<string> names =
        [
            type.GetCustomAttribute<EventNameAttribute>()?.Name ?? PlainNameOf(type),
            PlainNameOf(type),
            .. type.GetCustomAttributes<FormerNameAttribute>().SelectMany(former => Spellings(former.Name)),
        ];
        names = names.Distinct();
        var arguments = type.GetGenericArguments();
        foreach (var (index, argument) in arguments.Index())
        {
            var (open, close) = (index == 0 ? "<" : ",", index == arguments.Length - 1 ? ">" : "");
            names = names.SelectMany(name => AllOf(argument).Select(part => $"{name}{open}{part}{close}"));
        }

        return names;
    }

    /// <summary>A former name may have been copied from <see cref="Type.FullName"/>, which joins nested types with a plus.</summary>
    public static IEnumerable<string> Spellings(string formerName) => [formerName, formerName.Replace('+', '.')];

    /// <summary>An observer's class and method.</summary>
    public static string OfMethod(ObserverInfo observer) => $"{Of(observer.DeclaringType)}.{observer.MethodName}";

    /// <summary>The names that tell an observer from its overloads: one for each name of its event.</summary>
    public static IEnumerable<string> OfOverload(ObserverInfo observer)
    {
        var qualifiers = string.Concat(observer.Qualifiers.Select(qualifier => $"[{qualifier}] ").Order(StringComparer.Ordinal));
        return AllOf(observer.EventType).Select(type => $"{OfMethod(observer)}({qualifiers}{type})");
    }

    private static string PlainNameOf(Type type)
    {
        var name = type.Name.Split('`')[0];
        return type.IsGenericParameter ? name
            : type.DeclaringType is { } outer ? $"{PlainNameOf(outer)}.{name}"
            : type.Namespace is { } space ? $"{space}.{name}"
            : name;
    }
}
