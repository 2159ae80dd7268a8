using System.Globalization;
using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;
using Phased.Generator;
using Phased.Generator.Injection;

namespace Cookbook.Tests;

/// <summary>One recipe with some of its text changed, compiled in memory as an application.</summary>
internal sealed class Variant(string recipe)
{
    // What the web SDK imports by itself.
    private const string Usings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Net.Http;
        global using System.Threading;
        global using System.Threading.Tasks;
        global using Microsoft.AspNetCore.Builder;
        global using Microsoft.AspNetCore.Hosting;
        global using Microsoft.AspNetCore.Http;
        global using Microsoft.Extensions.Configuration;
        global using Microsoft.Extensions.DependencyInjection;
        global using Microsoft.Extensions.Hosting;
        global using Microsoft.Extensions.Logging;
        """;

    private static readonly string Folder = Repository.PathOf("samples/Cookbook");

    private static readonly SyntaxTree[] Shared =
    [
        CSharpSyntaxTree.ParseText(Usings),
        .. Directory.GetFiles(Path.Combine(Folder, "Kitchen")).Append(Path.Combine(Folder, "Program.cs")).Select(path => CSharpSyntaxTree.ParseText(File.ReadAllText(path), path: path)),
    ];

    private static readonly MetadataReference[] References =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path) is var name && !name.Contains("Cookbook") && !name.Contains("Generator") && !name.Contains("xunit"))
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    private string _source = File.ReadAllText(Path.Combine(Folder, "Recipes", $"{recipe}.cs"));

    public Variant With(string text, string instead)
    {
        Assert.Contains(text, _source);
        _source = _source.Replace(text, instead);
        return this;
    }

    public Variant Without(string text) => With(text, "");

    /// <summary>Checks that the build reports exactly this many of one diagnostic, on the line that holds some text. Returns their messages.</summary>
    public async Task<string> ReportsAsync(string id, string at, int count = 1)
    {
        var (_, problems) = await CompileAsync();
        Assert.True(problems.Length == count && problems.All(problem => problem.Id == id), $"Expected {count} of {id}, but got:\n{string.Join('\n', problems.AsEnumerable())}");
        Assert.All(problems, problem => Assert.Contains(at, _source.Split('\n')[problem.Location.GetLineSpan().StartLinePosition.Line]));
        return string.Join('\n', problems.Select(problem => problem.GetMessage(CultureInfo.InvariantCulture)));
    }

    public async Task<string[]> RunAsync()
    {
        var (output, problems) = await CompileAsync();
        Assert.Empty(problems);
        using var image = new MemoryStream();
        Assert.True(output.Emit(image).Success);
        dynamic demo = Assembly.Load(image.ToArray()).CreateInstance($"Cookbook.{recipe}.Demo")!;
        return await ((Task<string[]>)demo.RunAsync()).WithDeadline();
    }

    private async Task<(Compilation Output, Diagnostic[] Problems)> CompileAsync()
    {
        var input = CSharpCompilation.Create(
            $"Variant{Guid.NewGuid():N}",
            [CSharpSyntaxTree.ParseText(_source, path: $"{recipe}.cs"), .. Shared],
            References,
            new CSharpCompilationOptions(OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable));
        CSharpGeneratorDriver.Create(new InjectionGenerator(), new EventsGenerator()).RunGeneratorsAndUpdateCompilation(input, out var output, out var reported);
        var later = await output.WithAnalyzers([new SelfCallAnalyzer()]).GetAllDiagnosticsAsync();
        return (output, [.. reported.Concat(later).Where(d => d.Severity == DiagnosticSeverity.Error || d.Id.StartsWith("PHD", StringComparison.Ordinal))]);
    }
}
