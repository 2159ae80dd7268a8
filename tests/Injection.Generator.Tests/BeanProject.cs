using System.Runtime.Loader;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator.Injection.Tests;

/// <summary>A user's project of one file, compiled in memory with both generators. An application's result is that of its <c>Program.Run()</c>.</summary>
internal sealed record BeanProject(string Source, params BeanProject[] References)
{
    private const string Preamble = """
        global using System;
        global using System.Collections.Generic;
        global using System.Linq;
        global using System.Threading.Tasks;
        global using Microsoft.Extensions.DependencyInjection;
        global using Microsoft.Extensions.Hosting;
        global using Phased;
        global using Phased.Injection;
        """;

    private const string Helpers = """
        static partial class Program
        {
            static void Main() { }

            static ServiceProvider Build(Action<IServiceCollection>? more = null)
            {
                var services = new ServiceCollection();
                services.AddBeans();
                more?.Invoke(services);
                return services.BuildServiceProvider(new ServiceProviderOptions { ValidateScopes = true, ValidateOnBuild = true });
            }
        }
        """;

    private static readonly MetadataReference[] Platform =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path) is var name && !name.Contains("xunit") && !name.Contains("CodeAnalysis") && !name.Contains("Generator"))
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    /// <summary>Any other name makes it a library.</summary>
    public string Name { get; init; } = "App";

    public static GeneratorDriver Driver() => CSharpGeneratorDriver.Create(
        [new InjectionGenerator().AsSourceGenerator(), new EventsGenerator().AsSourceGenerator()],
        driverOptions: new(default, trackIncrementalGeneratorSteps: true));

    public CSharpCompilation Parse() => CSharpCompilation.Create(
        Name,
        [CSharpSyntaxTree.ParseText(Source, path: "Source.cs"), CSharpSyntaxTree.ParseText(Preamble + (Name == "App" ? Helpers : ""), path: "Preamble.cs")],
        [.. Platform, .. References.Select(project => MetadataReference.CreateFromStream(project.Emit(forReference: true)))],
        new CSharpCompilationOptions(Name == "App" ? OutputKind.ConsoleApplication : OutputKind.DynamicallyLinkedLibrary, nullableContextOptions: NullableContextOptions.Enable));

    /// <summary>What the generators and the analyzers say, and the compiler's errors and unread fields.</summary>
    public async Task<Diagnostic[]> DiagnoseAsync()
    {
        Driver().RunGeneratorsAndUpdateCompilation(Parse(), out var output, out var reported);
        var later = await output.WithAnalyzers([new SelfCallAnalyzer(), new IdleMarkAnalyzer(), new UnusedMemberSuppressor(), new TransactionalAnalyzer(), new QualifierAnalyzer()]).GetAllDiagnosticsAsync();
        return [.. reported, .. later.Where(d => d.Severity == DiagnosticSeverity.Error || d is { Id: "CS0414", IsSuppressed: false } || !d.Id.StartsWith("CS", StringComparison.Ordinal))];
    }

    public string Run()
    {
        var context = new AssemblyLoadContext(Name);
        Array.ForEach(References, project => context.LoadFromStream(project.Emit(forReference: false)));
        return context.LoadFromStream(Emit(forReference: false)).GetType("Program")!.GetMethod("Run")!.CreateDelegate<Func<string>>()();
    }

    // As in a real build, a referencing project sees no private members.
    private MemoryStream Emit(bool forReference)
    {
        Driver().RunGeneratorsAndUpdateCompilation(Parse(), out var output, out var reported);
        Assert.Empty(reported);
        var image = new MemoryStream();
        var result = output.Emit(image, options: new(metadataOnly: forReference, includePrivateMembers: !forReference));
        Assert.True(result.Success, string.Join('\n', result.Diagnostics.Where(d => d.Severity == DiagnosticSeverity.Error).Select(d => $"{d}\n{LineOf(d)}")));
        image.Position = 0;
        return image;
    }

    private static string? LineOf(Diagnostic diagnostic) => diagnostic.Location.SourceTree?.GetText().Lines[diagnostic.Location.GetLineSpan().StartLinePosition.Line].ToString();
}
