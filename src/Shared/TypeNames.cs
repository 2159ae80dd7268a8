namespace Phased;

/// <summary>Writes types as C# does, without namespaces, for messages.</summary>
internal static class TypeNames
{
    public static string Of(Type type)
    {
        if (type.IsArray)
        {
            return $"{Of(type.GetElementType()!)}[{new string(',', type.GetArrayRank() - 1)}]";
        }

        var arity = type.Name.IndexOf('`', StringComparison.Ordinal);
        return arity < 0 ? type.Name : $"{type.Name[..arity]}<{string.Join(", ", type.GetGenericArguments().Select(Of))}>";
    }

    /// <summary>Lists the first few distinct types.</summary>
    public static string Of(IEnumerable<Type> types) => List(types.Distinct().Select(Of));

    /// <summary>Lists the first few distinct names.</summary>
    public static string List(IEnumerable<string> all)
    {
        const int Most = 10;
        var names = all.Distinct().Take(Most + 1).ToList();
        return names.Count > Most ? $"{string.Join(", ", names.Take(Most))} and others" : string.Join(", ", names);
    }
}
