using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CodeFixes;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using static Microsoft.CodeAnalysis.CSharp.SyntaxFactory;

namespace Phased.Generator;

/// <summary>Puts <c>WithNextSave()</c> before a fire, and <c>In(db)</c> too where the analyzer names a context.</summary>
[ExportCodeFixProvider(LanguageNames.CSharp)]
public sealed class NextSaveFix() : SyntaxFix<InvocationExpressionSyntax>("PHD022", "Wait for the next save")
{
    private protected override SyntaxNode? Fix(SyntaxNode root, InvocationExpressionSyntax node, Diagnostic diagnostic, SemanticModel model)
    {
        var fire = node.Expression switch
        {
            MemberAccessExpressionSyntax access => access.Name,
            MemberBindingExpressionSyntax binding => binding.Name,
            _ => null,
        };
        if (fire is null)
        {
            return null;
        }

        // The first added call takes the place of the fire's name, so it keeps the line break or the ?. that comes before.
        ExpressionSyntax source = InvocationExpression(node.Expression.ReplaceNode(fire, IdentifierName("WithNextSave")));
        if (diagnostic.Properties.TryGetValue("Context", out var context) && context is not null)
        {
            // In is an extension method, which a file without "using Phased" does not see.
            var type = (model.GetSymbolInfo(node).Symbol as IMethodSymbol)?.ContainingType;
            if (model.LookupSymbols(node.SpanStart, type, "In", includeReducedExtensionMethods: true).IsEmpty)
            {
                return null;
            }

            var named = InvocationExpression(node.Expression.ReplaceNode(fire, IdentifierName("In")))
                .AddArgumentListArguments(Argument(ParseExpression(context)));
            source = InvocationExpression(Member(named, IdentifierName("WithNextSave")));
        }

        return root.ReplaceNode(node.Expression, Member(source, fire));
    }

    private static MemberAccessExpressionSyntax Member(ExpressionSyntax target, SimpleNameSyntax name) =>
        MemberAccessExpression(SyntaxKind.SimpleMemberAccessExpression, target, name);
}
