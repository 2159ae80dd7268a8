using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator.Injection;

/// <summary>
/// Keeps the compiler from calling a member unused or unassigned, when Phased uses or sets it in a way that it cannot see.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class UnusedMemberSuppressor : DiagnosticSuppressor
{
    private static readonly string[] Unused = ["CS0414", "CA1823", "IDE0051", "IDE0052"];

    // The last three advise a change after which the member could not be injected, or would mean something else.
    private static readonly string[] Unassigned = ["CS0169", "CS0649", "CS8618", "CS9264", "CA1822", "IDE0032", "IDE0044"];

    public override ImmutableArray<SuppressionDescriptor> SupportedSuppressions { get; } = Unused.Concat(Unassigned)
        .Select(id => new SuppressionDescriptor("PHDS" + id, id, "Phased injects or calls this member."))
        .ToImmutableArray();

    public override void ReportSuppressions(SuppressionAnalysisContext context)
    {
        foreach (var diagnostic in context.ReportedDiagnostics)
        {
            if (MemberOf(diagnostic, context) is { } member
                && (IsInjected(member) || (Unused.Contains(diagnostic.Id) && (member.IsCalledByPhased() || member.IsCallback()))))
            {
                context.ReportSuppression(
                    Suppression.Create(SupportedSuppressions.First(rule => rule.SuppressedDiagnosticId == diagnostic.Id), diagnostic));
            }
        }
    }

    // An override of a property is injected without the mark, and one of an initializer is not.
    private static bool IsInjected(ISymbol member) =>
        member is IPropertySymbol ? member.SelfAndOverridden().Any(InjectedMembers.IsInjected) : member.IsInjected();

    // A member that a constructor leaves null is reported at that constructor, with its own place added.
    private static ISymbol? MemberOf(Diagnostic diagnostic, SuppressionAnalysisContext context)
    {
        var place = diagnostic is { Id: "CS8618" or "CS9264", AdditionalLocations.Count: > 0 }
            ? diagnostic.AdditionalLocations[0]
            : diagnostic.Location;
        if (place.SourceTree is not { } tree)
        {
            return null;
        }

        var node = tree.GetRoot(context.CancellationToken).FindNode(place.SourceSpan);
        return context.GetSemanticModel(tree).GetDeclaredSymbol(node, context.CancellationToken);
    }
}
