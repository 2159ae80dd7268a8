using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator;

/// <summary>An analyzer that runs only in projects that reference Phased.</summary>
public abstract class PhasedAnalyzer : DiagnosticAnalyzer
{
    /// <summary>Whether a mistake in generated code is worth an error, although the user must mend it elsewhere.</summary>
    private protected virtual bool ReportsInGeneratedCode => false;

    public sealed override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(
            ReportsInGeneratedCode ? GeneratedCodeAnalysisFlags.Analyze | GeneratedCodeAnalysisFlags.ReportDiagnostics : GeneratedCodeAnalysisFlags.None);
        context.RegisterCompilationStartAction(start =>
        {
            if (start.Compilation.GetTypeByMetadataName(KnownNames.EventModule) is not null)
            {
                Start(start);
            }
        });
    }

    private protected abstract void Start(CompilationStartAnalysisContext context);

    /// <summary>Finds, when first asked, the subclasses that a compilation declares of each class.</summary>
    private protected static Lazy<ILookup<ISymbol?, INamedTypeSymbol>> Subclasses(Compilation compilation) => new(() =>
        compilation.Assembly.GlobalNamespace.AllTypes()
            .SelectMany(type => type.BaseType.SelfAndBases(), (type, parent) => (Type: type, Parent: (ISymbol?)parent.OriginalDefinition))
            .ToLookup(pair => pair.Parent, pair => pair.Type, SymbolEqualityComparer.Default));
}
