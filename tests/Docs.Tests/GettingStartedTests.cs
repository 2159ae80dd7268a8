using System.Text.RegularExpressions;
using Phased.Tests.Support;

namespace Phased.Docs.Tests;

/// <summary>tests/Packages/GettingStarted runs the program, and compares its output with the page.</summary>
public sealed partial class GettingStartedTests
{
    private static readonly string Page = Read(Repository.PathOf("docs/getting-started.md"));

    [Fact]
    public void CodeBlocks_AreTheWholeFilesOfTheSample()
    {
        var files = Checkout.FilesOf("*.cs", "samples/GettingStarted").ToDictionary(file => Path.GetFileName(file), Read);
        var blocks = NamedBlock().Matches(Page).ToDictionary(block => block.Groups["file"].Value, block => block.Groups["code"].Value);

        Assert.Equal(files.Keys.Order(), blocks.Keys.Order());
        Assert.All(files, file => Assert.Equal(file.Value, blocks[file.Key]));
        Assert.Equal(files.Count, Page.AsSpan().Count("```csharp"));
    }

    [Fact]
    public void Commands_AddThePackagesThatCiBuildsWith()
    {
        var project = Read(Repository.PathOf("tests/Packages/GettingStarted/GettingStarted.csproj"));

        Assert.Equal(Names(ReferencedPackage(), project), Names(AddedPackage(), Page));
        Assert.Contains("Phased.Persistence", Names(AddedPackage(), Page));
    }

    private static string Read(string file) => File.ReadAllText(file).ReplaceLineEndings("\n");

    private static IEnumerable<string> Names(Regex pattern, string text) => pattern.Matches(text).Select(match => match.Groups[1].Value).Order();

    [GeneratedRegex(@"`(?<file>\w+\.cs)`:\n\n```csharp\n(?<code>.*?)```", RegexOptions.Singleline)]
    private static partial Regex NamedBlock();

    [GeneratedRegex(@"dotnet add package (\S+)")]
    private static partial Regex AddedPackage();

    [GeneratedRegex(@"PackageReference Include=""([^""]+)""")]
    private static partial Regex ReferencedPackage();
}
