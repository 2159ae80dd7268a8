using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.Loader;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Emit;

namespace Phased.Generator.Tests;

/// <summary>A user's project, compiled in memory with the generator and the analyzers.</summary>
internal sealed record TestProject(string Source)
{
    private const string Usings = """
        global using System;
        global using System.Collections.Generic;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        global using Microsoft.Extensions.DependencyInjection;
        global using Phased;
        global using Probe = Phased.Generator.Tests.Probe;
        global using static Phased.Generator.Tests.Probe;
        """;

    private static readonly MetadataReference[] Platform =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path) is var name && !name.StartsWith("xunit", StringComparison.Ordinal) && !name.Contains("CodeAnalysis"))
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    private static readonly ImmutableArray<DiagnosticAnalyzer> Analyzers =
    [
        .. typeof(EventsGenerator).Assembly.GetTypes().Where(t => t.IsSubclassOf(typeof(PhasedAnalyzer))).Select(Activator.CreateInstance).Cast<DiagnosticAnalyzer>(),
    ];

    public static IEnumerable<DiagnosticDescriptor> Rules => Analyzers.SelectMany(analyzer => analyzer.SupportedDiagnostics);

    public string Name { get; init; } = "App";

    public string SecondFile { get; init; } = "";

    /// <summary>What another source generator adds to the project.</summary>
    public string? GeneratedByOther { get; init; }

    public TestProject[] References { get; init; } = [];

    public string? Alias { get; init; }

    public bool UsesGenerator { get; init; } = true;

    public OutputKind Output { get; init; } = OutputKind.DynamicallyLinkedLibrary;

    public bool HasUsings { get; init; } = true;

    public NullableContextOptions Nullable { get; init; } = NullableContextOptions.Enable;

    public CSharpParseOptions ParseOptions { get; init; } = CSharpParseOptions.Default;

    public Dictionary<string, string> Properties { get; init; } = [];

    private ISourceGenerator[] OtherGenerators => GeneratedByOther is null ? [] : [new OtherGenerator(GeneratedByOther).AsSourceGenerator()];

    public CSharpCompilation Parse() => CSharpCompilation.Create(
        Name,
        [
            CSharpSyntaxTree.ParseText(Source, ParseOptions, "Source.cs"),
            CSharpSyntaxTree.ParseText(HasUsings ? Usings : "", ParseOptions, "Usings.cs"),
            CSharpSyntaxTree.ParseText(SecondFile, ParseOptions, "Second.cs"),
        ],
        [.. Platform, .. References.Select(project => project.AsReference())],
        new CSharpCompilationOptions(Output, nullableContextOptions: Nullable, allowUnsafe: true, warningLevel: 9999));

    public GeneratorDriver Driver() => CSharpGeneratorDriver.Create(
        UsesGenerator ? [new EventsGenerator().AsSourceGenerator(), .. OtherGenerators] : [],
        parseOptions: ParseOptions,
        optionsProvider: new BuildOptions(Properties),
        driverOptions: new(default, trackIncrementalGeneratorSteps: true));

    /// <summary>Runs the generator, which must neither crash nor report.</summary>
    public Compilation Generate()
    {
        Driver().RunGeneratorsAndUpdateCompilation(Parse(), out var output, out var diagnostics);
        Assert.Empty(diagnostics);
        return output;
    }

    /// <summary>Everything that the compiler and the analyzers have to say, in source order.</summary>
    public async Task<Diagnostic[]> DiagnoseAsync()
    {
        var all = await Generate().WithAnalyzers(Analyzers, new AnalyzerOptions([], new BuildOptions(Properties))).GetAllDiagnosticsAsync();
        return [.. all.Where(d => d.Severity != DiagnosticSeverity.Hidden).OrderBy(d => d.Location.SourceSpan.Start)];
    }

    /// <summary>Checks that the project builds cleanly, then calls its <c>Program.Run(Probe)</c> and returns what was heard.</summary>
    public async Task<string[]> RunAsync(params string[] expectedDiagnostics)
    {
        var diagnostics = (await DiagnoseAsync()).Where(d => d.Severity > DiagnosticSeverity.Info).ToList();
        Assert.True(diagnostics.Select(d => d.Id).SequenceEqual(expectedDiagnostics), string.Join('\n', diagnostics));
        var context = new AssemblyLoadContext(Name);
        foreach (var project in References)
        {
            context.LoadFromStream(project.Emit(new()));
        }

        var run = context.LoadFromStream(Emit(new())).GetType("Program", throwOnError: true)!.GetMethod("Run")!;
        return Probe.Record(run.CreateDelegate<Action<Probe>>());
    }

    // As in a real build, a referencing project sees the reference assembly, which has no private members.
    private PortableExecutableReference AsReference() => MetadataReference.CreateFromStream(
        Emit(new(metadataOnly: true, includePrivateMembers: false)),
        MetadataReferenceProperties.Assembly.WithAliases(Alias is null ? [] : [Alias]));

    private MemoryStream Emit(EmitOptions options)
    {
        var image = new MemoryStream();
        var result = Generate().Emit(image, options: options);
        Assert.True(result.Success, string.Join('\n', result.Diagnostics));
        image.Position = 0;
        return image;
    }

    private sealed class OtherGenerator(string source) : IIncrementalGenerator
    {
        public void Initialize(IncrementalGeneratorInitializationContext context) =>
            context.RegisterSourceOutput(context.CompilationProvider, (output, _) => output.AddSource("Other.g.cs", source));
    }

    private sealed class BuildOptions(Dictionary<string, string> properties) : AnalyzerConfigOptionsProvider
    {
        public override AnalyzerConfigOptions GlobalOptions { get; } = new Values(properties);

        public override AnalyzerConfigOptions GetOptions(SyntaxTree tree) => GlobalOptions;

        public override AnalyzerConfigOptions GetOptions(AdditionalText textFile) => GlobalOptions;

        private sealed class Values(Dictionary<string, string> properties) : AnalyzerConfigOptions
        {
            public override bool TryGetValue(string key, [NotNullWhen(true)] out string? value) =>
                properties.TryGetValue(key.Replace("build_property.", ""), out value);
        }
    }
}
