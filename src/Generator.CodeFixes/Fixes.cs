using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CodeFixes;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Formatting;
using Microsoft.CodeAnalysis.Simplification;
using static Microsoft.CodeAnalysis.CSharp.SyntaxFactory;

namespace Phased.Generator;

[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class AsyncVoidFix() : SyntaxFix<MethodDeclarationSyntax>("PHD001", "Return Task")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, MethodDeclarationSyntax node, Diagnostic diagnostic, SemanticModel model) =>
        node.Modifiers.Any(SyntaxKind.PartialKeyword) || node.Modifiers.Any(SyntaxKind.OverrideKeyword)
            ? null
            : root.ReplaceNode(node.ReturnType, Name("System.Threading.Tasks.Task").WithTriviaFrom(node.ReturnType));
}

[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class RefParameterFix() : SyntaxFix<ParameterSyntax>("PHD004", "Pass by value")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, ParameterSyntax node, Diagnostic diagnostic, SemanticModel model) =>
        node.Modifiers is { Count: 1 } modifiers && modifiers[0].IsKind(SyntaxKind.RefKeyword)
            ? root.ReplaceNode(node, node.WithModifiers(default).WithTriviaFrom(node))
            : null;
}

[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class ImpossibleOptionFix() : SyntaxFix<AttributeSyntax>("PHD007", "Remove the impossible option")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, AttributeSyntax node, Diagnostic diagnostic, SemanticModel model)
    {
        if (!diagnostic.Properties.TryGetValue("Option", out var option)
            || node.ArgumentList is not { } list
            || list.Arguments.FirstOrDefault(a => a.NameEquals?.Name.Identifier.ValueText == option) is not { } argument)
        {
            return null;
        }

        return root.ReplaceNode(node, node.WithArgumentList(list.Arguments.Count == 1 ? null : list.WithArguments(list.Arguments.Remove(argument))));
    }
}

[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class FireAsyncFix() : SyntaxFix<InvocationExpressionSyntax>("PHD013", "Await FireAsync")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, InvocationExpressionSyntax node, Diagnostic diagnostic, SemanticModel model)
    {
        // A call in a chain after ?. gives a nullable task, which cannot be awaited.
        if (node.Expression is not MemberAccessExpressionSyntax access || node.Parent is ConditionalAccessExpressionSyntax)
        {
            return null;
        }

        var call = node.WithExpression(access.WithName(IdentifierName("FireAsync"))).WithoutTrivia();
        return root.ReplaceNode(node, AwaitExpression(Token(default, SyntaxKind.AwaitKeyword, TriviaList(Space)), call).WithTriviaFrom(node));
    }
}

[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class AsyncFlowFix() : SyntaxFix<BaseObjectCreationExpressionSyntax>("PHD015", "Let the transaction flow across await")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, BaseObjectCreationExpressionSyntax node, Diagnostic diagnostic, SemanticModel model)
    {
        // The constructors that take this option have no overload with async flow.
        if (model.GetSymbolInfo(node).Symbol is not IMethodSymbol constructor
            || constructor.Parameters.Any(p => p.Type.Name == "EnterpriseServicesInteropOption"))
        {
            return null;
        }

        var list = node.ArgumentList ?? ArgumentList();
        var enabled = Argument(ParseExpression("global::System.Transactions.TransactionScopeAsyncFlowOption.Enabled")
            .WithAdditionalAnnotations(Simplifier.Annotation));
        var argument = list.Arguments.Any(a => a.NameColon is not null) ? enabled.WithNameColon(NameColon("asyncFlowOption")) : enabled;
        return root.ReplaceNode(node, node.WithArgumentList(list.AddArguments(argument).WithAdditionalAnnotations(Formatter.Annotation)));
    }
}

[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class MoveQualifierFix() : SyntaxFix<AttributeSyntax>("PHD021", "Move the qualifier to the event parameter")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, AttributeSyntax node, Diagnostic diagnostic, SemanticModel model)
    {
        if (node.Parent is not AttributeListSyntax { Parent: MethodDeclarationSyntax method } list
            || method.ParameterList.DescendantNodes().OfType<AttributeSyntax>().FirstOrDefault(IsObserves)?.Parent is not AttributeListSyntax target)
        {
            return null;
        }

        var moved = method.ReplaceNode(target, target.AddAttributes(node.WithoutTrivia()));
        var lists = list.Attributes.Count == 1
            ? method.AttributeLists.Remove(list)
            : method.AttributeLists.Replace(list, list.WithAttributes(list.Attributes.Remove(node)));
        return root.ReplaceNode(method, moved.WithAttributeLists(lists).WithLeadingTrivia(method.GetLeadingTrivia()));

        bool IsObserves(AttributeSyntax attribute) => model.GetTypeInfo(attribute).Type?.Name is "ObservesAttribute" or "ObservesAsyncAttribute";
    }
}
