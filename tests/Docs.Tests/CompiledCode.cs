using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis.CSharp;
using Phased.Tests.Support;

namespace Phased.Docs.Tests;

/// <summary>Finds a sample of the manual in the code that the solution compiles.</summary>
internal static partial class CompiledCode
{
    private static readonly string[] Sources = [.. ProjectFolders().SelectMany(SourcesIn).Select(File.ReadAllText).Select(Flatten)];

    /// <summary>A line <c>// ...</c> in a sample stands for lines that are left out.</summary>
    public static string[] PartsOf(string sample) => Flatten(sample).Split("// ...\n");

    public static bool Has(string part) => Sources.Any(source => IsCodeOf(source, part));

    /// <summary>The text must match, and so must the tokens: text in a string, a comment or an inactive <c>#if</c> has none of its own.</summary>
    public static bool IsCodeOf(string source, string part) =>
        source.Contains(part, StringComparison.Ordinal) && TokensOf(source).AsSpan().IndexOf(TokensOf(part)) >= 0;

    private static string[] TokensOf(string code) =>
        [.. SyntaxFactory.ParseTokens(code).Select(token => token.Text).Where(text => text.Length > 0)];

    private static string Flatten(string code) =>
        string.Concat(code.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(line => line + "\n"));

    private static IEnumerable<string> ProjectFolders() =>
        ProjectFolder().Matches(File.ReadAllText(Repository.PathOf("Events.sln"))).Select(project => project.Groups[1].Value.Replace('\\', '/'));

    private static IEnumerable<string> SourcesIn(string folder) => Checkout.FilesOf("*.cs", folder);

    [GeneratedRegex(@"""([^""]+)[\\/][^""\\/]+\.csproj""")]
    private static partial Regex ProjectFolder();
}
