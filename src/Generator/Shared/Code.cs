namespace Phased.Generator;

/// <summary>Pieces of C# that the emitters share.</summary>
internal static class Code
{
    public const string Infrastructure = "global::Phased.Infrastructure";
    public const string CompilerServices = "global::System.Runtime.CompilerServices";

    public static readonly string Generated =
        $"[global::System.CodeDom.Compiler.GeneratedCode(\"{typeof(Code).Assembly.GetName().Name}\", \"{typeof(Code).Assembly.GetName().Version}\")]";

    public static string List(IEnumerable<string> items) => string.Join(", ", items);

    /// <summary><c>&lt;,&gt;</c>.</summary>
    public static string Unbound(int arity) => $"<{new string(',', arity - 1)}>";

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
