using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;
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
    private static readonly string[] BuiltByAspNetCore =
    [
        "Microsoft.AspNetCore.Components.ComponentBase",
        "Microsoft.AspNetCore.Mvc.ControllerBase",
        "Microsoft.AspNetCore.Mvc.RazorPages.PageModel",
        "Microsoft.AspNetCore.SignalR.Hub",
    ];

    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
        ImmutableArray.Create(Rules.SecondQualifier, Rules.EndpointQualifier, Rules.IgnoredQualifier);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        context.RegisterSyntaxNodeAction(CheckParameter, SyntaxKind.Parameter);
        context.RegisterSymbolAction(CheckMember, SymbolKind.Method, SymbolKind.Property);
        context.RegisterOperationAction(CheckRegistration, OperationKind.Invocation);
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
            || IsInjectedByBeansOrNever(method))
        {
            return;
        }

        // Generated code passes on every qualifier, but has no room for a plain key beside them.
        var isGenerated = method.IsObserver()
            || (method.MethodKind == MethodKind.Constructor && MayBeBuiltByPhased(method.ContainingType, context.Compilation));
        foreach (var dropped in isGenerated ? keys.Where(key => !QualifierModel.IsQualifier(key)) : keys.Skip(1))
        {
            context.ReportDiagnostic(Report(Rules.SecondQualifier, parameter, dropped, context.Compilation));
        }
    }

    private static bool IsInjectedByBeansOrNever(IMethodSymbol method) =>
        method.IsProducerOrDisposer()
        || method.HasAttribute(Marks.Injected)
        || method.OverriddenMethod?.IsObserver() == true && !method.IsObserver()
        || (method.MethodKind == MethodKind.Constructor && (method.ContainingType.IsAbstract || method.ContainingType.IsDeclaredBean()));

    private static bool MayBeBuiltByPhased(INamedTypeSymbol type, Compilation compilation) =>
        type.HasInstanceObservers(compilation) && !BuiltByAspNetCore.Any(type.IsOrDerivesFrom);

    // Registering an observer's class hands its constructor to the container.
    private static void CheckRegistration(OperationAnalysisContext context)
    {
        if (((IInvocationOperation)context.Operation).BuiltByContainer() is not { } type || type.IsDeclaredBean()
            || !MayBeBuiltByPhased(type, context.Compilation))
        {
            return;
        }

        foreach (var parameter in type.InstanceConstructors.Where(c => c.DeclaredAccessibility == Accessibility.Public).SelectMany(c => c.Parameters))
        {
            foreach (var dropped in parameter.GetAttributes().Where(QualifierModel.IsQualifier).Skip(1))
            {
                context.ReportDiagnostic(Diagnostic.Create(
                    Rules.SecondQualifier, context.Operation.Syntax.GetLocation(), parameter.Name, Shown(dropped, context.Compilation)));
            }
        }
    }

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

        var handler = call.Arguments.FirstOrDefault(a => a.Parameter?.Type.SpecialType == SpecialType.System_Delegate)?.Value;
        foreach (var bound in MethodOf(handler)?.Parameters.SelectMany(BoundMembers) ?? [])
        {
            foreach (var qualifier in bound.GetAttributes().Where(QualifierModel.IsQualifier))
            {
                var place = context.Compilation.IsOwn(bound) ? qualifier.Place() : handler!.Syntax.GetLocation();
                context.ReportDiagnostic(Diagnostic.Create(Rules.EndpointQualifier, place, bound.Name, Shown(qualifier, context.Compilation)));
            }
        }
    }

    // The generator handles lambdas and method groups, also in a read-only field. Any other delegate is bound at run time, qualifiers included.
    private static IMethodSymbol? MethodOf(IOperation? handler)
    {
        var value = Unwrap(handler);
        if (value is IFieldReferenceOperation { Field.IsReadOnly: true } field)
        {
            value = Unwrap(InitializerOf(field));
        }

        return (value as IAnonymousFunctionOperation)?.Symbol ?? (value as IMethodReferenceOperation)?.Method;
    }

    private static IOperation? Unwrap(IOperation? value) => value switch
    {
        IConversionOperation conversion => Unwrap(conversion.Operand),
        IDelegateCreationOperation creation => Unwrap(creation.Target),
        _ => value,
    };

    [SuppressMessage("MicrosoftCodeAnalysisCorrectness", "RS1030",
        Justification = "Only for an endpoint whose handler is a field, which may be in another file.")]
    private static IOperation? InitializerOf(IFieldReferenceOperation reference) =>
        reference.Field.DeclaringSyntaxReferences.FirstOrDefault()?.GetSyntax() is VariableDeclaratorSyntax { Initializer.Value: var value }
        && reference.SemanticModel?.Compilation is { } compilation
        && compilation.ContainsSyntaxTree(value.SyntaxTree)
            ? compilation.GetSemanticModel(value.SyntaxTree).GetOperation(value)
            : null;

    private static IEnumerable<ISymbol> BoundMembers(IParameterSymbol parameter) =>
        parameter.HasAttribute("Microsoft.AspNetCore.Http.AsParametersAttribute") && parameter.Type is INamedTypeSymbol type
            ? [.. type.InstanceConstructors.SelectMany(c => c.Parameters), .. type.GetMembers().OfType<IPropertySymbol>()]
            : [parameter];

    private static Diagnostic Report(DiagnosticDescriptor rule, ISymbol owner, AttributeData qualifier, Compilation compilation, string remedy = "") =>
        Diagnostic.Create(rule, qualifier.Place(), owner.Name, Shown(qualifier, compilation), remedy);

    private static string Shown(AttributeData qualifier, Compilation compilation) => QualifierModel.Read(qualifier, compilation).Display;
}
