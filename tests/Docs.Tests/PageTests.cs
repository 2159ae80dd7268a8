using System.Text.RegularExpressions;
using Phased.Tests.Support;

namespace Phased.Docs.Tests;

public sealed partial class PageTests
{
    private static readonly string[] Sources = [.. FilesOf("*.cs", "samples", "tests", "src").Select(file => Flatten(File.ReadAllText(file)))];

    public static TheoryData<string> Pages { get; } =
        new(FilesOf("*.md", "docs", "samples").Select(file => Path.GetRelativePath(Repository.Root, file)).Append("README.md"));

    /// <summary>A line <c>// ...</c> in a sample stands for lines that are left out.</summary>
    [Theory, MemberData(nameof(Pages))]
    public void EverySample_IsAnExcerptOfCodeThatCompiles(string page)
    {
        var parts = Sample().Matches(File.ReadAllText(Repository.PathOf(page))).SelectMany(sample => Flatten(sample.Groups[1].Value).Split("// ...\n"));

        Assert.All(parts, part => Assert.True(Sources.Any(source => source.Contains(part, StringComparison.Ordinal)), $"No compiled file has:\n{part}"));
    }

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

    [Fact]
    public void Readme_ListsEveryPage()
    {
        var readme = File.ReadAllText(Repository.PathOf("README.md"));

        Assert.All(FilesOf("*.md", "docs"), page => Assert.Contains($"(docs/{Path.GetFileName(page)})", readme));
    }

    private static IEnumerable<string> FilesOf(string pattern, params string[] folders) =>
        folders.SelectMany(folder => Directory.EnumerateFiles(Repository.PathOf(folder), pattern, SearchOption.AllDirectories))
            .Where(file => !Path.GetRelativePath(Repository.Root, file).Split(Path.DirectorySeparatorChar).Any(part => part is "bin" or "obj"));

    private static string Flatten(string code) =>
        string.Concat(code.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(line => line + "\n"));

    private static string AnchorOf(string heading) =>
        string.Concat(heading.TrimStart('#', ' ').ToLowerInvariant().Replace(' ', '-').Where(c => char.IsLetterOrDigit(c) || c is '-' or '_'));

    [GeneratedRegex("```csharp\r?\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Sample();

    [GeneratedRegex(@"\]\((?![a-z]+:)([^)#\s]*)#?([^)\s]*)\)")]
    private static partial Regex Link();
}
