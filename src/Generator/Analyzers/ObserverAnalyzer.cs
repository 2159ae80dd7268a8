using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator;

/// <summary>Reports the faults of each member that has an event parameter.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class ObserverAnalyzer : PhasedAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(
        Rules.AsyncVoid, Rules.SeveralEvents, Rules.ReturnType, Rules.Parameter, Rules.Misplaced, Rules.Abstract, Rules.Options, Rules.Uninferable, Rules.Unreachable);

    private protected override bool ReportsInGeneratedCode => true;

    // Starts from syntax, since lambdas, local functions and delegates get no symbol action.
    private protected override void Start(CompilationStartAnalysisContext context) => context.RegisterSyntaxNodeAction(Check, SyntaxKind.Parameter);

    private static void Check(SyntaxNodeAnalysisContext context)
    {
        if (context.Node is not ParameterSyntax { AttributeLists.Count: > 0 } syntax
            || context.SemanticModel.GetDeclaredSymbol(syntax, context.CancellationToken) is not { } parameter
            || !parameter.IsEvent())
        {
            return;
        }

        if (parameter.ContainingSymbol is not IMethodSymbol method || !method.IsObserver())
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.Misplaced, parameter.Place(), parameter.Name, "an indexer or an extension block"));
            return;
        }

        // Once for a method, although it may have two event parameters, or two parts.
        if (method.Options().Attribute.ApplicationSyntaxReference is not { } first || first.SyntaxTree != syntax.SyntaxTree || !syntax.Span.Contains(first.Span))
        {
            return;
        }

        foreach (var fault in ObserverRules.Check(method, context.Compilation))
        {
            context.ReportDiagnostic(fault.ToDiagnostic());
        }

        if (context.IsGeneratedCode && ObserverRules.CanEmit(method, context.Compilation) && GeneratedNames.FindHost(method.ContainingType) is null)
        {
            const string Why = "another generator wrote it, and generators do not see each other's output; move it to a .cs file";
            context.ReportDiagnostic(Diagnostic.Create(Rules.Unreachable, method.Place(), method.Shown(), Why));
        }
    }
}
