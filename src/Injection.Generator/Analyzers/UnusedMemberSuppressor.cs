using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator.Injection;

/// <summary>Keeps the compiler from calling a private member unused, when Phased uses it in a way that it cannot see.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class UnusedMemberSuppressor : DiagnosticSuppressor
{
    public override ImmutableArray<SuppressionDescriptor> SupportedSuppressions { get; } =
        ImmutableArray.Create(Suppress("CS0414"), Suppress("CA1823"), Suppress("IDE0051"), Suppress("IDE0052"));

    public override void ReportSuppressions(SuppressionAnalysisContext context)
    {
        foreach (var diagnostic in context.ReportedDiagnostics)
        {
            if (diagnostic.Location.SourceTree is { } tree
                && tree.GetRoot(context.CancellationToken).FindNode(diagnostic.Location.SourceSpan) is var node
                && context.GetSemanticModel(tree).GetDeclaredSymbol(node, context.CancellationToken) is { } member
                && (member.IsCalledByPhased() || member.IsCallback()))
            {
                context.ReportSuppression(
                    Suppression.Create(SupportedSuppressions.First(rule => rule.SuppressedDiagnosticId == diagnostic.Id), diagnostic));
            }
        }
    }

    private static SuppressionDescriptor Suppress(string id) => new("PHDS" + id, id, "Phased uses this producer, disposer, callback or observer.");
}
