using System.Text.RegularExpressions;
using Phased.Tests.Support;

namespace Phased.Docs.Tests;

public sealed partial class PageTests
{
    public static TheoryData<string> Pages { get; } =
        new(Checkout.FilesOf("*.md", "docs", "samples").Select(file => Path.GetRelativePath(Repository.Root, file)).Concat(["README.md", "CHANGELOG.md"]));

    [Theory, MemberData(nameof(Pages))]
    public void EverySample_IsAnExcerptOfCodeThatCompiles(string page)
    {
        var parts = Sample().Matches(File.ReadAllText(Repository.PathOf(page))).SelectMany(sample => CompiledCode.PartsOf(sample.Groups[1].Value));

        Assert.All(parts, part => Assert.True(CompiledCode.Has(part), $"No compiled file has:\n{part}"));
    }

    [Theory]
    [InlineData("void M()\n{\nFire(1);\n}\n", true)]
    [InlineData("var text = \"\"\"\nFire(1);\n\"\"\";\n", false)]
    [InlineData("// Fire(1);\n", false)]
    [InlineData("#if NEVER\nFire(1);\n#endif\n", false)]
    [InlineData("MisFire(1);\n", false)]
    public void Sample_CountsOnlyWhereItIsCode(string source, bool counts) =>
        Assert.Equal(counts, CompiledCode.IsCodeOf(source, "Fire(1);\n"));

    [Theory, MemberData(nameof(Pages))]
    public void EveryLink_LeadsToAFileAndAHeading(string page)
    {
        var path = Repository.PathOf(page);
        Assert.All(Link().Matches(Sample().Replace(File.ReadAllText(path), "")), link =>
        {
            var (file, anchor) = (link.Groups[1].Value, link.Groups[2].Value);
            var target = file.Length == 0 ? path : Path.GetFullPath(file, Path.GetDirectoryName(path)!);
            Assert.True(Path.Exists(target), $"{link} leads nowhere.");
            Assert.True(anchor.Length == 0 || File.ReadLines(target).Any(line => line.StartsWith('#') && AnchorOf(line) == anchor), $"{link} finds no heading.");
        });
    }

    [Theory]
    [InlineData("README.md", "docs/")]
    [InlineData("docs/README.md", "")]
    public void Index_ListsEveryPage(string index, string prefix)
    {
        var text = File.ReadAllText(Repository.PathOf(index));
        var pages = Checkout.FilesOf("*.md", "docs").Select(Path.GetFileName).Where(page => page != "README.md");

        Assert.All(pages, page => Assert.Contains($"({prefix}{page})", text));
    }

    private static string AnchorOf(string heading) =>
        string.Concat(heading.TrimStart('#', ' ').ToLowerInvariant().Replace(' ', '-').Where(c => char.IsLetterOrDigit(c) || c is '-' or '_'));

    [GeneratedRegex("```csharp\r?\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Sample();

    [GeneratedRegex(@"\]\((?![a-z]+:)([^)#\s]*)#?([^)\s]*)\)")]
    private static partial Regex Link();
}
