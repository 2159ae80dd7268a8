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
        Rules.AsyncVoid, Rules.SeveralEvents, Rules.ReturnType, Rules.Parameter, Rules.Misplaced,
        Rules.Abstract, Rules.Options, Rules.Uninferable, Rules.Unreachable);

    private protected override bool ReportsInGeneratedCode => true;

    // Starts from syntax, since lambdas, local functions and delegates get no symbol action.
    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var implementations = new Lazy<ILookup<ISymbol?, IMethodSymbol>>(() => Implementations(context.Compilation));
        context.RegisterSyntaxNodeAction(parameter => Check(parameter, implementations), SyntaxKind.Parameter);
    }

    /// <summary>The methods of this project that are not abstract, by the methods that they override or implement.</summary>
    private static ILookup<ISymbol?, IMethodSymbol> Implementations(Compilation compilation) =>
        compilation.Assembly.GlobalNamespace.AllTypes()
            .SelectMany(type => type.GetMembers().OfType<IMethodSymbol>()
                .Select(method => (Contract: method.OverriddenMethod, Method: (IMethodSymbol?)method))
                .Concat(type.AllInterfaces.SelectMany(face => face.DeclaredObservers())
                    .Select(contract => (Contract: (IMethodSymbol?)contract,
                        Method: type.FindImplementationForInterfaceMember(contract) as IMethodSymbol))))
            .Where(pair => pair is { Contract: not null, Method.IsAbstract: false })
            .ToLookup(pair => (ISymbol?)pair.Contract!.OriginalDefinition, pair => pair.Method!, SymbolEqualityComparer.Default);

    // The mark on an abstract method misleads nobody if every implementation repeats it.
    private static bool IsRepeated(IMethodSymbol contract, ILookup<ISymbol?, IMethodSymbol> implementations) =>
        implementations.Contains(contract) && implementations[contract].All(m => m.IsObserver() && m.ContainingType.TypeKind != TypeKind.Interface);

    private static void Check(SyntaxNodeAnalysisContext context, Lazy<ILookup<ISymbol?, IMethodSymbol>> implementations)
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
        if (method.Options().Attribute.ApplicationSyntaxReference is not { } first || first.SyntaxTree != syntax.SyntaxTree
            || !syntax.Span.Contains(first.Span))
        {
            return;
        }

        foreach (var fault in ObserverRules.Check(method).Where(f => f.Rule != Rules.Abstract || !IsRepeated(method, implementations.Value)))
        {
            context.ReportDiagnostic(fault.ToDiagnostic());
        }

        if (context.IsGeneratedCode && ObserverRules.CanEmit(method) && GeneratedNames.FindHost(method.ContainingType) is null)
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.Unreachable, method.Place(), method.Shown()));
        }
    }
}
