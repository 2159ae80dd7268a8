namespace Phased.Generator;

/// <summary>Pieces of C# that the emitters share.</summary>
internal static class Code
{
    public const string Infrastructure = "global::Phased.Infrastructure";
    public const string Definitions = $"global::System.Collections.Generic.ICollection<{Infrastructure}.ObserverDefinition>";
    public const string CompilerServices = "global::System.Runtime.CompilerServices";

    public static readonly string Generated =
        $"[global::System.CodeDom.Compiler.GeneratedCode(\"Phased.Generator\", \"{typeof(Code).Assembly.GetName().Version}\")]";

    public static string List(IEnumerable<string> items) => string.Join(", ", items);

    public static string Array(string type, IEnumerable<string> items) => $"new {type}[] {{ {List(items)} }}";

    /// <summary><c>&lt;T, U&gt;</c>, or nothing.</summary>
    public static string Angled(IReadOnlyList<TypeParameterModel> parameters) => parameters.Count == 0 ? "" : $"<{List(parameters.Select(p => p.Name))}>";

    /// <summary><c>&lt;,&gt;</c>.</summary>
    public static string Unbound(int arity) => $"<{new string(',', arity - 1)}>";

    public static string Constraints(IEnumerable<TypeParameterModel> parameters) => string.Concat(parameters.Select(p => p.Constraints));

    /// <summary>Makes a template refuse type arguments that are not <c>unmanaged</c>, which the runtime does not check.</summary>
    public static void RefuseManaged(this CodeWriter code, IEnumerable<TypeParameterModel> parameters)
    {
        foreach (var parameter in parameters.Where(p => p.IsUnmanaged))
        {
            code.Line($"if ({CompilerServices}.RuntimeHelpers.IsReferenceOrContainsReferences<{parameter.Name}>()) return null;");
        }
    }

    /// <summary>Writes the assignments of an object initializer, leaving out those that are null.</summary>
    public static void Initializer(this CodeWriter code, string creation, IEnumerable<string?> assignments, string suffix = ";")
    {
        using (code.Block(creation, suffix))
        {
            foreach (var assignment in assignments.OfType<string>())
            {
                code.Line(assignment + ",");
            }
        }
    }
}
