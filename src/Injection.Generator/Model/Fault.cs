using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Text;

namespace Phased.Generator.Injection;

/// <summary>A broken rule, without the syntax tree that would keep it from being cached.</summary>
internal sealed record Fault(DiagnosticDescriptor Rule, Place? Place, EquatableArray<string> Arguments)
{
    public bool IsError => Rule.DefaultSeverity == DiagnosticSeverity.Error;

    public static Fault At(ISymbol symbol, DiagnosticDescriptor rule, params string[] arguments) =>
        new(rule, Place.Of(symbol), new(arguments));

    public static Fault At(Place? place, DiagnosticDescriptor rule, params string[] arguments) => new(rule, place, new(arguments));

    public Diagnostic ToDiagnostic() =>
        Diagnostic.Create(Rule, Place is null ? Location.None : Location.Create(Place.Path, Place.Span, Place.Lines), [.. Arguments]);
}

/// <summary>A position in a source file.</summary>
internal sealed record Place(string Path, TextSpan Span, LinePositionSpan Lines)
{
    public static Place? Of(ISymbol symbol) =>
        symbol.Locations.FirstOrDefault(l => l.IsInSource) is { } location
            ? new(location.SourceTree!.FilePath, location.SourceSpan, location.GetLineSpan().Span)
            : null;
}
