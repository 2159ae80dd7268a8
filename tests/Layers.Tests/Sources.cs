using System.Xml.Linq;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Phased.Tests.Support;

namespace Phased.Layers.Tests;

/// <summary>The projects under <c>src</c>, each named by its folder.</summary>
internal static class Sources
{
    private static readonly string Root = Repository.PathOf("src");

    private static readonly string[] ImplicitUsings =
        ["System", "System.Collections.Generic", "System.IO", "System.Linq", "System.Net.Http", "System.Threading", "System.Threading.Tasks"];

    private static readonly PortableExecutableReference[] Assemblies =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    public static IEnumerable<string> Projects => new DirectoryInfo(Root).EnumerateDirectories()
        .Where(folder => folder.EnumerateFiles("*.csproj").Any())
        .Select(folder => folder.Name);

    public static Compilation Compile(string project)
    {
        var folder = Path.Combine(Root, project);
        var projectFile = Directory.GetFiles(folder, "*.csproj").Single();
        var items = XDocument.Load(projectFile);
        var own = Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
            .Where(file => Path.GetRelativePath(folder, file).Split(Path.DirectorySeparatorChar)[0] is not ("bin" or "obj"));
        var linked = Includes(items, "Compile")
            .Select(pattern => Path.GetFullPath(pattern, folder))
            .SelectMany(pattern => Directory.EnumerateFiles(Path.GetDirectoryName(pattern)!, Path.GetFileName(pattern)));
        var shared = items.Descendants("UseSharedSource").Any() ? Directory.GetFiles(Path.Combine(Root, "Shared"), "*.cs") : [];
        var files = own.Concat(linked).Concat(shared).Select(file => (Path.GetRelativePath(Root, file), File.ReadAllText(file)));
        var imported = Includes(items, "Import", "Project").Select(path => XDocument.Load(Path.GetFullPath(path, folder)));
        return Compile(Path.GetFileNameWithoutExtension(projectFile), files, imported.Append(items).SelectMany(UsingsOf));
    }

    public static Compilation Compile(string assembly, IEnumerable<(string Path, string Text)> files, params IEnumerable<string> usings)
    {
        var globalUsings = string.Concat(ImplicitUsings.Concat(usings).Select(name => $"global using {name};"));
        return CSharpCompilation.Create(
            assembly,
            files.Append((Path: "Usings.cs", Text: globalUsings)).Select(file => CSharpSyntaxTree.ParseText(file.Text, path: file.Path)),
            Assemblies.Where(reference => Path.GetFileNameWithoutExtension(reference.FilePath) != assembly),
            new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
    }

    private static IEnumerable<string> UsingsOf(XDocument project) =>
        from element in project.Descendants("Using")
        from name in Values(element, "Include")
        select element.Attribute("Alias") is { } alias ? $"{alias.Value} = {name}" : name;

    private static IEnumerable<string> Includes(XDocument project, string item, string attribute = "Include") =>
        project.Descendants(item).SelectMany(element => Values(element, attribute));

    private static string[] Values(XElement element, string attribute) =>
        element.Attribute(attribute)?.Value.Split(';', StringSplitOptions.TrimEntries) ?? [];
}
