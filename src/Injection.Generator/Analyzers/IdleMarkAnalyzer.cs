using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator.Injection;

/// <summary>
/// Reports interceptor bindings, callbacks and injected members on a class that the container, the bus or ASP.NET Core builds without them.
/// On any other class that is no bean they are legal: it may be a bean's base class, or be asked for with <c>[New]</c>.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class IdleMarkAnalyzer : DiagnosticAnalyzer
{
    private static readonly string[] NeverBeans =
        ["Microsoft.AspNetCore.Components.ComponentBase", "Microsoft.AspNetCore.Mvc.RazorPages.PageModel"];
    private static readonly string[] MayBeBeans = ["Microsoft.AspNetCore.Mvc.ControllerBase", "Microsoft.AspNetCore.SignalR.Hub"];

    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(Rules.IdleMark);

    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterSymbolAction(CheckClass, SymbolKind.NamedType);
        context.RegisterOperationAction(CheckRegistration, OperationKind.Invocation);
    }

    private static void CheckClass(SymbolAnalysisContext context)
    {
        var type = (INamedTypeSymbol)context.Symbol;
        var remedy = type switch
        {
            { TypeKind: not TypeKind.Class } or { IsAbstract: true } => null,
            _ when NeverBeans.Any(type.IsOrDerivesFrom) => "move the work to a bean that it injects",
            _ when type.IsDeclaredBean() => null,
            _ when MayBeBeans.Any(type.IsOrDerivesFrom)
                || type.InstanceMembers().Concat(type.GetMembers()).Any(m => m.EventParameter() is not null) =>
                "give it a scope, such as [RequestScoped]",
            _ => null,
        };

        // These classes are called in a request anyway.
        if (remedy is not null
            && MarksOf(type, context.Compilation).FirstOrDefault(mark => !mark.Is(Marks.ActivateRequestScope)) is { } idle)
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.IdleMark, type.Locations[0], type.Shown(), idle.ShortName(), remedy));
        }
    }

    // The check at start reports a bean that is also registered.
    private static void CheckRegistration(OperationAnalysisContext context)
    {
        if (((IInvocationOperation)context.Operation).BuiltByContainer() is { } type && !type.IsDeclaredBean()
            && MarksOf(type, context.Compilation).FirstOrDefault() is { } idle)
        {
            const string Remedy = "give it a scope, and remove this registration or make it a factory that asks for the bean";
            context.ReportDiagnostic(Diagnostic.Create(
                Rules.IdleMark, context.Operation.Syntax.GetLocation(), type.Shown(), idle.ShortName(), Remedy));
        }
    }

    private static IEnumerable<INamedTypeSymbol> MarksOf(INamedTypeSymbol type, Compilation compilation) => type.IsVetoed() ? [] :
        type.SelfAndBases().SelectMany(level => level.GetMembers().OfType<IMethodSymbol>().Prepend<ISymbol>(level))
            .SelectMany(symbol => symbol.GetAttributes())
            .Select(attribute => attribute.AttributeClass!)
            .Where(mark => mark.IsOrDerivesFrom(Marks.Binding) || mark.Is(Marks.PostConstruct) || mark.Is(Marks.PreDestroy))
            .Concat(InjectedMembers.NearestListed(type, compilation) is null ? [] : [compilation.GetTypeByMetadataName(Marks.Injected)!]);
}
