using static Phased.Generator.Code;

namespace Phased.Generator;

/// <summary>The pieces of C# that only observers need.</summary>
internal static class ObserverCode
{
    public const string Definitions = $"global::System.Collections.Generic.ICollection<{Infrastructure}.ObserverDefinition>";

    public static string Array(string type, IEnumerable<string> items) => $"new {type}[] {{ {List(items)} }}";

    /// <summary><c>&lt;T, U&gt;</c>, or nothing.</summary>
    public static string Angled(IReadOnlyList<TypeParameterModel> parameters) =>
        parameters.Count == 0 ? "" : $"<{List(parameters.Select(p => p.Name))}>";

    public static string Constraints(IEnumerable<TypeParameterModel> parameters) => string.Concat(parameters.Select(p => p.Constraints));

    /// <summary>Makes a template refuse type arguments that are not <c>unmanaged</c>, which the runtime does not check.</summary>
    public static void RefuseManaged(this CodeWriter code, IEnumerable<TypeParameterModel> parameters)
    {
        foreach (var parameter in parameters.Where(p => p.IsUnmanaged))
        {
            code.Line($"if ({CompilerServices}.RuntimeHelpers.IsReferenceOrContainsReferences<{parameter.Name}>()) return null;");
        }
    }
}
