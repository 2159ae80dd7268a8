using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Reports qualifiers that would be dropped without a word.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class QualifierAnalyzer : PhasedAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
        ImmutableArray.Create(Rules.SecondQualifier, Rules.EndpointQualifier, Rules.IgnoredQualifier);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        context.RegisterSyntaxNodeAction(CheckParameter, SyntaxKind.Parameter);
        context.RegisterSymbolAction(CheckMember, SymbolKind.Method, SymbolKind.Property);
        if (context.Options.AnalyzerConfigOptionsProvider.GlobalOptions.BuildFlag("EnableRequestDelegateGenerator") == true)
        {
            context.RegisterOperationAction(CheckEndpoint, OperationKind.Invocation);
        }
    }

    private static void CheckParameter(SyntaxNodeAnalysisContext context)
    {
        if (context.Node is not ParameterSyntax { AttributeLists.Count: > 0 } syntax
            || context.SemanticModel.GetDeclaredSymbol(syntax, context.CancellationToken) is not { ContainingSymbol: IMethodSymbol method } parameter
            || parameter.GetAttributes().Where(a => a.IsKeyAttribute()).ToList() is not { Count: > 1 } keys
            || IsBeansOrNobodys(method))
        {
            return;
        }

        // Generated code passes on every qualifier, but has no room for a plain key beside them.
        var isGenerated = method.IsObserver()
            || (method.MethodKind == MethodKind.Constructor && method.ContainingType.HasInstanceObservers(context.Compilation) && !IsController(method.ContainingType));
        foreach (var dropped in isGenerated ? keys.Where(key => !QualifierModel.IsQualifier(key)) : keys.Skip(1))
        {
            context.ReportDiagnostic(Report(Rules.SecondQualifier, parameter, dropped, context.Compilation));
        }
    }

    private static bool IsBeansOrNobodys(IMethodSymbol method) =>
        method.IsProducerOrDisposer()
        || method.OverriddenMethod?.IsObserver() == true && !method.IsObserver()
        || (method.MethodKind == MethodKind.Constructor && (method.ContainingType.IsAbstract || method.ContainingType.IsBean()));

    private static bool IsController(INamedTypeSymbol type) => type.IsOrDerivesFrom("Microsoft.AspNetCore.Mvc.ControllerBase");

    private static void CheckMember(SymbolAnalysisContext context)
    {
        foreach (var qualifier in context.Symbol.GetAttributes().Where(QualifierModel.IsQualifier))
        {
            var remedy = context.Symbol switch
            {
                IMethodSymbol method when method.IsObserver() && !method.IsProducerOrDisposer() => "put it on the event parameter",
                IPropertySymbol property when property.HasAttribute("Microsoft.AspNetCore.Components.InjectAttribute") =>
                    "inject through the constructor, or add the qualifier with Select",
                _ => null,
            };
            if (remedy is not null)
            {
                context.ReportDiagnostic(Report(Rules.IgnoredQualifier, context.Symbol, qualifier, context.Compilation, remedy));
            }
        }
    }

    private static void CheckEndpoint(OperationAnalysisContext context)
    {
        var call = (IInvocationOperation)context.Operation;
        if (!call.TargetMethod.ContainingType.Is("Microsoft.AspNetCore.Builder.EndpointRouteBuilderExtensions"))
        {
            return;
        }

        // The generator handles only lambdas and method groups. Any other delegate is bound at run time, qualifiers included.
        var handler = call.Arguments.FirstOrDefault(a => a.Parameter?.Type.SpecialType == SpecialType.System_Delegate)?.Value;
        while (handler is IConversionOperation conversion)
        {
            handler = conversion.Operand;
        }

        var method = (handler as IDelegateCreationOperation)?.Target switch
        {
            IAnonymousFunctionOperation lambda => lambda.Symbol,
            IMethodReferenceOperation group => group.Method,
            _ => null,
        };
        foreach (var bound in method?.Parameters.SelectMany(BoundMembers) ?? [])
        {
            foreach (var qualifier in bound.GetAttributes().Where(QualifierModel.IsQualifier))
            {
                var place = context.Compilation.IsOwn(bound) ? qualifier.Place() : handler!.Syntax.GetLocation();
                context.ReportDiagnostic(Diagnostic.Create(Rules.EndpointQualifier, place, bound.Name, Shown(qualifier, context.Compilation)));
            }
        }
    }

    private static IEnumerable<ISymbol> BoundMembers(IParameterSymbol parameter) =>
        parameter.HasAttribute("Microsoft.AspNetCore.Http.AsParametersAttribute") && parameter.Type is INamedTypeSymbol type
            ? [.. type.InstanceConstructors.SelectMany(c => c.Parameters), .. type.GetMembers().OfType<IPropertySymbol>()]
            : [parameter];

    private static Diagnostic Report(DiagnosticDescriptor rule, ISymbol owner, AttributeData qualifier, Compilation compilation, string remedy = "") =>
        Diagnostic.Create(rule, qualifier.Place(), owner.Name, Shown(qualifier, compilation), remedy);

    private static string Shown(AttributeData qualifier, Compilation compilation) => QualifierModel.Read(qualifier, compilation).Display;
}
