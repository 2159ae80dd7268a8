using System.Collections.Concurrent;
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
        Rules.Abstract, Rules.Options, Rules.Uninferable, Rules.Unreachable, Rules.Unseen);

    private protected override bool ReportsInGeneratedCode => true;

    // Starts from syntax, since lambdas, local functions and delegates get no symbol action.
    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var implementations = new Lazy<ILookup<ISymbol?, IMethodSymbol>>(() => Implementations(context.Compilation));
        var sound = new ConcurrentBag<IMethodSymbol>();
        context.RegisterSyntaxNodeAction(parameter => Check(parameter, implementations, sound), SyntaxKind.Parameter);
        context.RegisterSymbolAction(CheckPartialConstructors, SymbolKind.NamedType);

        // Left to the build, since in an editor the generated code lags behind what is typed.
        context.RegisterCompilationEndAction(end =>
        {
            foreach (var observer in sound.Where(observer => !IsGenerated(observer, end.Compilation)))
            {
                end.ReportDiagnostic(Diagnostic.Create(Rules.Unseen, observer.Place(), observer.Shown()));
            }
        });
    }

    // The compiler runs no syntax action on the defining part. It is only a warning, since version 0.1 let such a project build.
    private static void CheckPartialConstructors(SymbolAnalysisContext context)
    {
        foreach (var constructor in ((INamedTypeSymbol)context.Symbol).InstanceConstructors.Where(IsMarkedInDefiningPart))
        {
            var parameter = constructor.EventParameter();
            context.ReportDiagnostic(
                Diagnostic.Create(Rules.Misplaced, parameter.Place(), DiagnosticSeverity.Warning, null, null, parameter.Name, "a constructor"));
        }
    }

    private static bool IsMarkedInDefiningPart(IMethodSymbol method) =>
        method is { MethodKind: MethodKind.Constructor, IsPartialDefinition: true }
        && method.IsObserver()
        && method.Options().Attribute.ApplicationSyntaxReference is { } mark
        && method.DeclaringSyntaxReferences.Any(part => part.SyntaxTree == mark.SyntaxTree && part.Span.Contains(mark.Span));

    /// <summary>Whether the generator saw an observer as the compiler now does.</summary>
    private static bool IsGenerated(IMethodSymbol observer, Compilation compilation)
    {
        var fingerprint = ObserverReader.Fingerprint(observer, compilation);
        return GeneratedNames.FindHost(observer.ContainingType)?.MemberNames.Any(name => name.EndsWith(fingerprint, StringComparison.Ordinal)) == true;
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

    private static void Check(
        SyntaxNodeAnalysisContext context, Lazy<ILookup<ISymbol?, IMethodSymbol>> implementations, ConcurrentBag<IMethodSymbol> sound)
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

        if (!ObserverRules.CanEmit(method))
        {
            return;
        }

        if (context.IsGeneratedCode && GeneratedNames.FindHost(method.ContainingType) is null)
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.Unreachable, method.Place(), method.Shown()));
        }
        else
        {
            sound.Add(method.PartialDefinitionPart ?? method);
        }
    }
}
