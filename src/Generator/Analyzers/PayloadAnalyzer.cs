using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator;

/// <summary>Warns of a durable observer whose event shows, by its type alone, that the fire will refuse to store it.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class PayloadAnalyzer : PhasedAnalyzer
{
    private const string Json = "System.Text.Json.Serialization.";

    // A generic type can grow without end.
    private const int MaxDepth = 16;

    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(Rules.Unstorable);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var subtypes = new Lazy<ILookup<ISymbol?, ITypeSymbol>>(() => context.Compilation.Assembly.GlobalNamespace.AllTypes()
            .Where(type => !type.IsAbstract)
            .SelectMany(type => type.Supertypes().Skip(1), (type, parent) => (Type: (ITypeSymbol)type, Parent: (ISymbol?)parent))
            .ToLookup(pair => pair.Parent, pair => pair.Type, SymbolEqualityComparer.Default));
        context.RegisterSymbolAction(symbol => Check(symbol, subtypes), SymbolKind.Method);
    }

    private static void Check(SymbolAnalysisContext context, Lazy<ILookup<ISymbol?, ITypeSymbol>> subtypes)
    {
        if (context.Symbol is not IMethodSymbol observer || !observer.IsObserver() || !observer.Options().IsDurable)
        {
            return;
        }

        // That a class derives from one of the platform's types does not make it an event.
        var observed = observer.EventType();
        foreach (var type in IsPlatform(observed) ? [observed] : subtypes.Value[observed].Prepend(observed))
        {
            if (FindFault(type, [], new HashSet<ISymbol>(SymbolEqualityComparer.Default)) is { } fault)
            {
                context.ReportDiagnostic(Diagnostic.Create(
                    Rules.Unstorable, observer.EventParameter().Place(), observer.Shown(), type.Name + fault.Path, fault.Reason));
                return;
            }
        }
    }

    private static (string Path, string Reason)? FindFault(ITypeSymbol type, ImmutableList<ITypeSymbol> owners, HashSet<ISymbol> seen)
    {
        if (type.TypeKind == TypeKind.Delegate || type.IsOrDerivesFrom("System.Delegate"))
        {
            return ("", "is a delegate");
        }

        if (type.IsOrDerivesFrom("System.IO.Stream"))
        {
            return ("", "is a stream");
        }

        if (HasConverter(type) || owners.Count > MaxDepth || !seen.Add(type))
        {
            return null;
        }

        var faults = ItemsOf(type) is { } items
            ? items.Select(item => FindFault(item, owners.Add(type), seen))
            : StoredMembers(type).Select(member => FindFault(member.Name, member.Type, owners.Add(type), seen));
        return faults.FirstOrDefault(fault => fault is not null);
    }

    /// <summary>A tree ends in a null or an empty list, so only a member that can be neither shows a cycle.</summary>
    private static (string Path, string Reason)? FindFault(string name, ITypeSymbol type, ImmutableList<ITypeSymbol> owners, HashSet<ISymbol> seen)
    {
        var leadsBack = type is { IsReferenceType: true, NullableAnnotation: NullableAnnotation.NotAnnotated }
            && ItemsOf(type) is null
            && owners.Contains(type, SymbolEqualityComparer.Default);
        return leadsBack ? ($".{name}", $"leads back to its '{type.Name}'")
            : FindFault(type, owners, seen) is { } fault ? ($".{name}{fault.Path}", fault.Reason)
            : null;
    }

    private static IEnumerable<ITypeSymbol>? ItemsOf(ITypeSymbol type) => type switch
    {
        IArrayTypeSymbol array => [array.ElementType],
        INamedTypeSymbol { Name: "KeyValuePair" or "Nullable" } named when IsPlatform(named) => named.TypeArguments,
        _ => type.Supertypes().OfType<INamedTypeSymbol>()
            .FirstOrDefault(parent => parent.OriginalDefinition.SpecialType == SpecialType.System_Collections_Generic_IEnumerable_T)?.TypeArguments,
    };

    /// <summary>A member counts as its most derived declaration has it.</summary>
    private static IEnumerable<(string Name, ITypeSymbol Type)> StoredMembers(ITypeSymbol type) =>
        from member in type.SelfAndBases().TakeWhile(level => !IsPlatform(level)).SelectMany(level => level.GetMembers())
        group member by member.Name into declarations
        let member = declarations.First()
        where !member.IsStatic && (member.DeclaredAccessibility == Accessibility.Public || member.HasAttribute(Json + "JsonIncludeAttribute"))
        where !member.HasAttribute(Json + "JsonIgnoreAttribute") && !HasConverter(member)
        let held = member is IPropertySymbol { IsIndexer: false, IsWriteOnly: false } property ? property.Type : (member as IFieldSymbol)?.Type
        where held is not null
        select (member.Name, held);

    private static bool HasConverter(ISymbol symbol) =>
        symbol.GetAttributes().Any(attribute => attribute.AttributeClass.IsOrDerivesFrom(Json + "JsonConverterAttribute"));

    private static bool IsPlatform(ITypeSymbol type) => type.ContainingAssembly?.IsFramework() == true;
}
