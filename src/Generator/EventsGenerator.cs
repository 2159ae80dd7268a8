using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator;

/// <summary>Writes an assembly's observers, its module and <c>AddEvents</c>. Symbols end at the readers; the emitters see only values.</summary>
[Generator(LanguageNames.CSharp)]
public sealed class EventsGenerator : IIncrementalGenerator
{
    public void Initialize(IncrementalGeneratorInitializationContext context)
    {
        context.RegisterPostInitializationOutput(static output => output.AddEmbeddedAttributeDefinition());

        var assembly = context.CompilationProvider.Select(static (compilation, _) => AssemblyReader.Read(compilation));
        var declarations = context.SyntaxProvider.CreateSyntaxProvider(DeclarationReader.IsCandidate, DeclarationReader.Read)
            .Where(static declaration => declaration is not null)
            .Collect();
        var uses = context.SyntaxProvider.CreateSyntaxProvider(TypeCollector.IsUse, TypeCollector.OfUse).Where(static use => use.Count > 0).Collect();

        var classes = declarations.Select(static (all, _) =>
            all.Select(d => d!.Class).OfType<ClassModel>().OrderBy(c => c.Host, StringComparer.Ordinal).ToEquatableArray());
        var types = declarations.Combine(uses)
            .Select(static (both, _) => both.Left.SelectMany(d => d!.Types).Concat(both.Right.SelectMany(use => use)).Distinct().ToEquatableArray())
            .Combine(context.CompilationProvider)
            .Select(static (both, token) => Normalize([.. both.Left, .. AssemblyReader.ReadStorable(both.Right, both.Left, token)]));

        context.RegisterSourceOutput(assembly, static (output, model) => Add(output, "AddEvents", model, AddEventsEmitter.Emit));
        context.RegisterSourceOutput(assembly.Combine(classes), static (output, model) =>
            Add(output, "Observers", model.Left, own => ClassEmitter.Emit(own, model.Right)));
        context.RegisterSourceOutput(assembly.Combine(classes.Combine(types)), static (output, model) =>
            Add(output, "Module", model.Left, own => ModuleEmitter.Emit(own, model.Right.Left, model.Right.Right)));

        // The analyzer says why an observer was left out. In a build without analyzers it must not vanish unsaid.
        var faults = declarations.Combine(context.AnalyzerConfigOptionsProvider)
            .Select(static (both, _) => AnalyzersAreOff(both.Right.GlobalOptions) ? both.Left.SelectMany(d => d!.Faults).ToEquatableArray() : default);
        context.RegisterSourceOutput(faults, static (output, all) =>
        {
            foreach (var fault in all)
            {
                output.ReportDiagnostic(Diagnostic.Create(fault.Rule, Location.None, [.. fault.Arguments]));
            }
        });
    }

    private static void Add(SourceProductionContext output, string name, AssemblyModel? assembly, Func<AssemblyModel, string> emit)
    {
        if (assembly is not null)
        {
            output.AddSource($"{name}.g.cs", emit(assembly));
        }
    }

    /// <summary>Keeps what is written out, in a fixed order, so that an edit which changes nothing else leaves the module cached.</summary>
    private static EquatableArray<KnownType> Normalize(List<KnownType> types)
    {
        var firesAnyValue = types.Exists(type => type.Kind == KnownKind.GenericFire);
        return types
            .Select(type => firesAnyValue && type.Kind == KnownKind.DeclaredValue ? type with { Kind = KnownKind.ValueEvent } : type)
            .Where(type => type.Kind is not (KnownKind.Constructed or KnownKind.DeclaredValue or KnownKind.GenericFire))
            .Distinct()
            .OrderBy(type => type.Kind)
            .ThenBy(type => type.Text, StringComparer.Ordinal)
            .ToEquatableArray();
    }

    private static bool AnalyzersAreOff(AnalyzerConfigOptions options) =>
        (options.BuildFlag("RunAnalyzers") ?? options.BuildFlag("RunAnalyzersDuringBuild")) == false;
}
