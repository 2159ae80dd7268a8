using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Reports a <c>[Transactional]</c> that nothing would act on.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class TransactionalAnalyzer : PhasedAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(
        Rules.IdleTransactional, Rules.Options);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var compilation = context.Compilation;
        var subclasses = Subclasses(compilation);
        context.RegisterSymbolAction(symbol => Check(symbol.Symbol, symbol.ReportDiagnostic), SymbolKind.Method, SymbolKind.NamedType);
        context.RegisterOperationAction(
            function => Check(
                function.Operation is ILocalFunctionOperation local ? local.Symbol : ((IAnonymousFunctionOperation)function.Operation).Symbol,
                function.ReportDiagnostic),
            OperationKind.LocalFunction,
            OperationKind.AnonymousFunction);

        void Check(ISymbol symbol, Action<Diagnostic> report)
        {
            if (symbol.Attribute(KnownNames.Transactional) is not { } attribute)
            {
                return;
            }

            if (attribute.ConstructorArguments.FirstOrDefault() is { Type: { } kind, Value: int number }
                && !kind.GetMembers().OfType<IFieldSymbol>().Any(field => Equals(field.ConstantValue, number)))
            {
                report(Diagnostic.Create(Rules.Options, attribute.Place(), symbol.Shown(), $"{number} is not a Propagation"));
            }

            if (!HasEffect(symbol))
            {
                var name = symbol is IMethodSymbol { MethodKind: MethodKind.AnonymousFunction } ? "a lambda" : symbol.Shown();
                report(Diagnostic.Create(Rules.IdleTransactional, attribute.Place(), name));
            }
        }

        bool HasEffect(ISymbol symbol) => symbol switch
        {
            INamedTypeSymbol type => type.IsOrDerivesFrom("System.Attribute")
                || MayApply(type, t => t.IsDeclaredBean() || t.DeclaredObservers().Any() || t.HasInstanceObservers(compilation)),
            IMethodSymbol { MethodKind: MethodKind.LocalFunction or MethodKind.AnonymousFunction } => false,
            IMethodSymbol method => method.IsObserver()
                || MayApply(method.ContainingType, t => t.IsDeclaredBean() || t.DeclaredObservers().Any(o => o.IsOverride && o.Name == method.Name)),
            _ => true,
        };

        // The subclass that gives an abstract class's attribute its effect may be in another project.
        bool MayApply(INamedTypeSymbol type, Func<INamedTypeSymbol, bool> applies) =>
            applies(type) || type is { TypeKind: TypeKind.Class, IsAbstract: true } || subclasses.Value[type].Any(applies);
    }
}
