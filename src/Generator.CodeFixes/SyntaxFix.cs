using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CodeActions;
using Microsoft.CodeAnalysis.CodeFixes;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Simplification;

namespace Phased.Generator;

/// <summary>A code fix that rewrites the node on which a diagnostic is reported.</summary>
/// <typeparam name="TNode">The kind of that node.</typeparam>
/// <param name="id">The id of the diagnostic.</param>
/// <param name="title">What the editor offers.</param>
public abstract class SyntaxFix<TNode>(string id, string title) : CodeFixProvider
    where TNode : SyntaxNode
{
    public sealed override ImmutableArray<string> FixableDiagnosticIds => ImmutableArray.Create(id);

    public sealed override FixAllProvider GetFixAllProvider() => WellKnownFixAllProviders.BatchFixer;

    public sealed override async Task RegisterCodeFixesAsync(CodeFixContext context)
    {
        var model = await context.Document.GetSemanticModelAsync(context.CancellationToken).ConfigureAwait(false);
        var root = await context.Document.GetSyntaxRootAsync(context.CancellationToken).ConfigureAwait(false);
        foreach (var diagnostic in context.Diagnostics)
        {
            if (root?.FindNode(diagnostic.Location.SourceSpan, getInnermostNodeForTie: true).FirstAncestorOrSelf<TNode>() is { } node
                && Fix(root, node, diagnostic, model!) is { } mended)
            {
                context.RegisterCodeFix(CodeAction.Create(title, _ => Task.FromResult(context.Document.WithSyntaxRoot(mended)), id), diagnostic);
            }
        }
    }

    /// <summary>A type by its full name, which the editor shortens as far as the file's using directives allow.</summary>
    private protected static NameSyntax Name(string fullName) =>
        SyntaxFactory.ParseName("global::" + fullName).WithAdditionalAnnotations(Simplifier.Annotation);

    /// <summary>Returns the new root, or null if there is no obvious fix.</summary>
    private protected abstract SyntaxNode? Fix(SyntaxNode root, TNode node, Diagnostic diagnostic, SemanticModel model);
}
