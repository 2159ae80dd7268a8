using System.Collections.Immutable;
using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>A broken rule. The analyzer reports it, and the generator leaves the observer out.</summary>
internal sealed class Fault(DiagnosticDescriptor rule, Location? location, params string[] arguments)
{
    public DiagnosticDescriptor Rule => rule;

    public string[] Arguments => arguments;

    public bool IsError => rule.DefaultSeverity == DiagnosticSeverity.Error;

    /// <summary>What the code fix should do, where a rule has several remedies.</summary>
    public ImmutableDictionary<string, string?>? Properties { get; init; }

    public Diagnostic ToDiagnostic() => Diagnostic.Create(rule, location, Properties, [.. arguments]);
}

internal static class FaultPlaces
{
    public static Location? Place(this ISymbol symbol) => symbol.Locations.FirstOrDefault();

    public static Location? Place(this AttributeData attribute) =>
        attribute.ApplicationSyntaxReference is { } syntax ? Location.Create(syntax.SyntaxTree, syntax.Span) : null;
}
