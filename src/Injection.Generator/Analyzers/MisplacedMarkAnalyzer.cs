using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator.Injection;

/// <summary>Warns of Phased's attributes in places that C# allows, and where the generator does not look.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class MisplacedMarkAnalyzer : DiagnosticAnalyzer
{
    private static readonly string[] OfMembers = [Marks.Injected, Marks.Producer, Marks.Disposes, Marks.PostConstruct, Marks.PreDestroy];
    private static readonly string[] OfBeans =
        [.. Marks.Scopes, Marks.Eager, Marks.Alternative, Marks.Typed, Marks.Decorator, Marks.Interceptor];
    private static readonly string[] NeverBeans = [KnownNames.Event, Marks.Instance];

    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(Rules.NoEffect);

    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterSyntaxNodeAction(Check, SyntaxKind.Attribute);
    }

    private static void Check(SyntaxNodeAnalysisContext context)
    {
        var (model, token) = (context.SemanticModel, context.CancellationToken);
        if (context.Node.Parent?.Parent is not { } declaration
            || model.GetTypeInfo(context.Node, token).Type is not INamedTypeSymbol mark
            || !(mark.IsOrDerivesFrom(Marks.Binding) || OfMembers.Any(mark.Is) || OfBeans.Any(mark.Is)))
        {
            return;
        }

        var marked = declaration switch
        {
            LambdaExpressionSyntax => model.GetSymbolInfo(declaration, token).Symbol,
            BaseFieldDeclarationSyntax field => model.GetDeclaredSymbol(field.Declaration.Variables[0], token),
            ParameterSyntax when !mark.Is(Marks.Disposes) => null, // The attribute is for the property of a record.
            _ => model.GetDeclaredSymbol(declaration, token),
        };
        if (marked?.Member() is { } member && Problem(mark, member, context.Compilation) is { } problem)
        {
            context.ReportDiagnostic(
                Diagnostic.Create(Rules.NoEffect, context.Node.GetLocation(), member.Shown(), mark.ShortName(), problem));
        }
    }

    private static string? Problem(INamedTypeSymbol mark, ISymbol marked, Compilation compilation) => marked switch
    {
        _ when (marked as INamedTypeSymbol ?? marked.ContainingType)?.IsVetoed() != false => null,
        IMethodSymbol { MethodKind: MethodKind.LocalFunction or MethodKind.AnonymousFunction } or { ContainingType.IsExtension: true } =>
            "Phased does not see local functions, lambdas or the members of extension blocks; use an ordinary member of the class",
        _ when mark.IsOrDerivesFrom(Marks.Binding) => BindingProblem(marked),
        INamedTypeSymbol type => ClassProblem(mark, type, compilation),
        _ when OfBeans.Any(mark.Is) && !marked.IsProducer() => "it is no producer; add [Producer], or remove the attribute",
        IEventSymbol => "it is an event; use a field or a property",
        { ContainingType.TypeKind: not TypeKind.Class } when marked.IsCallback() =>
            "only classes have callbacks; mark the method of the bean's class",
        _ => null,
    };

    private static string? BindingProblem(ISymbol marked) => marked switch
    {
        INamedTypeSymbol { TypeKind: TypeKind.Interface } =>
            "a class does not inherit it from an interface; put it on the methods, or on the class",
        IPropertySymbol or IEventSymbol => "only methods are intercepted; move the work to one",
        _ when (marked as INamedTypeSymbol)?.Role() == Role.Decorator
            || (marked is IMethodSymbol && marked.ContainingType.Role() != Role.Bean) =>
            "decorators and interceptors are not intercepted; move the work to a bean that it injects",
        _ => null,
    };

    private static string? ClassProblem(INamedTypeSymbol mark, INamedTypeSymbol type, Compilation compilation) => type switch
    {
        { IsStatic: true } when !mark.Is(Marks.Alternative) =>
            "a static class is no bean, and each producer has its own scope; remove the attribute",
        { IsAbstract: true } when mark.Is(Marks.Interceptor) => "an abstract class cannot be built; mark a subclass",
        { IsAbstract: false } when mark.Is(Marks.Eager) && !type.IsDeclaredBean() && !type.HasAttribute(Marks.Stereotype) =>
            "it is no bean; make it [ApplicationScoped]",
        _ when mark.Is(Marks.Decorator) && type.IsBean()
            && new BeanSymbol(type, compilation).Delegate?.ValueType() is { } inner && NeverBeans.Any(inner.Is) =>
            $"Phased's '{inner.Shown()}' is no bean, and only beans are decorated; "
            + "use middleware around observers, or a bean of your own that wraps it",
        _ => null,
    };
}
