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

    public LanguageVersion Language { get; init; } = LanguageVersion.CSharp14;

    /// <summary>False for a library that is built without the analyzers of the package.</summary>
    public bool HasGenerators { get; init; } = true;

    /// <summary>Top-level statements, in a file that comes before the source.</summary>
    public string Statements { get; init; } = "";

    public static GeneratorDriver Driver(LanguageVersion language = LanguageVersion.CSharp14) => CSharpGeneratorDriver.Create(
        [new InjectionGenerator().AsSourceGenerator(), new EventsGenerator().AsSourceGenerator()],
        parseOptions: new(language),
        driverOptions: new(default, trackIncrementalGeneratorSteps: true));

    public CSharpCompilation Parse() => CSharpCompilation.Create(
        Name,
        [.. Statements.Length == 0 ? [] : new[] { Tree(Statements, "Program.cs") }, Tree(Source, "Source.cs"), Tree(Preamble + (Name == "App" ? Helpers : ""), "Preamble.cs")],
        [.. Platform, .. References.Select(project => MetadataReference.CreateFromStream(project.Emit(forReference: true)))],
        new CSharpCompilationOptions(Name == "App" ? OutputKind.ConsoleApplication : OutputKind.DynamicallyLinkedLibrary, nullableContextOptions: NullableContextOptions.Enable, allowUnsafe: true, warningLevel: 9999));

    /// <summary>What the generators and the analyzers say, and the compiler's errors and unread fields.</summary>
    public async Task<Diagnostic[]> DiagnoseAsync() =>
        [.. (await AllDiagnosticsAsync()).Where(d => d.Severity == DiagnosticSeverity.Error || d is { Id: "CS0414", IsSuppressed: false } || !d.Id.StartsWith("CS", StringComparison.Ordinal))];

    /// <summary>What would fail a build that treats warnings as errors.</summary>
    public async Task<Diagnostic[]> WarningsAsync() => [.. (await AllDiagnosticsAsync()).Where(d => d is { Severity: >= DiagnosticSeverity.Warning, IsSuppressed: false })];

    public static string Describe(IEnumerable<Diagnostic> diagnostics) => string.Join('\n', diagnostics.Select(d => $"{d}\n{LineOf(d)}"));

    public string Run()
    {
        var context = new AssemblyLoadContext(Name);
        Array.ForEach(References, project => context.LoadFromStream(project.Emit(forReference: false)));
        return context.LoadFromStream(Emit(forReference: false)).GetType("Program")!.GetMethod("Run")!.CreateDelegate<Func<string>>()();
    }

    private SyntaxTree Tree(string text, string path) => CSharpSyntaxTree.ParseText(text, new CSharpParseOptions(Language), path);

    private async Task<Diagnostic[]> AllDiagnosticsAsync()
    {
        Driver(Language).RunGeneratorsAndUpdateCompilation(Parse(), out var output, out var reported);
        var later = await output.WithAnalyzers([new SelfCallAnalyzer(), new IdleMarkAnalyzer(), new MisplacedMarkAnalyzer(), new UnusedMemberSuppressor(), new TransactionalAnalyzer(), new QualifierAnalyzer()]).GetAllDiagnosticsAsync();
        return [.. reported, .. later];
    }

    // As in a real build, a referencing project sees no private members.
    private MemoryStream Emit(bool forReference)
    {
        var driver = HasGenerators ? Driver(Language) : CSharpGeneratorDriver.Create(Array.Empty<ISourceGenerator>());
        driver.RunGeneratorsAndUpdateCompilation(Parse(), out var output, out var reported);
        Assert.Empty(reported);
        var image = new MemoryStream();
        var result = output.Emit(image, options: new(metadataOnly: forReference, includePrivateMembers: !forReference));
        Assert.True(result.Success, Describe(result.Diagnostics.Where(d => d.Severity == DiagnosticSeverity.Error)));
        image.Position = 0;
        return image;
    }

    private static string? LineOf(Diagnostic diagnostic) => diagnostic.Location.SourceTree?.GetText().Lines[diagnostic.Location.GetLineSpan().StartLinePosition.Line].ToString();
}
