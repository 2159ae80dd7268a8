using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Reads what attributes say of a class or a producer, with those that stereotypes and base classes add.</summary>
internal static class Annotations
{
    public static bool IsBean(this INamedTypeSymbol type) => type.IsDeclaredBean() && !type.IsVetoed();

    public static Role Role(this INamedTypeSymbol type) =>
        type.HasAttribute(Marks.Interceptor)
            ? Injection.Role.Interceptor
            : type.HasAttribute(Marks.Decorator) ? Injection.Role.Decorator : Injection.Role.Bean;

    public static bool IsCallback(this ISymbol member) => member.HasAttribute(Marks.PostConstruct) || member.HasAttribute(Marks.PreDestroy);

    public static AttributeData? ObservesAttribute(this IParameterSymbol parameter) =>
        parameter.Attribute(KnownNames.Observes) ?? parameter.Attribute(KnownNames.ObservesAsync);

    public static IParameterSymbol? EventParameter(this ISymbol member) =>
        (member as IMethodSymbol)?.Parameters.FirstOrDefault(p => p.ObservesAttribute() is not null);

    public static bool IsCalledByPhased(this ISymbol member) => member.IsProducerOrDisposer() || member.EventParameter() is not null;

    public static IEnumerable<Scope> OwnScopes(this ISymbol symbol) =>
        symbol.GetAttributes()
            .Select(a => Array.FindIndex(Marks.Scopes, name => a.AttributeClass.Is(name)))
            .Where(index => index >= 0)
            .Select(index => (Scope)index);

    /// <summary>The scopes at the nearest level that has any. More than one is a conflict.</summary>
    public static List<Scope> Scopes(this ISymbol symbol) => Nearest(symbol, OwnScopes);

    /// <summary>The priorities at the nearest level that has any. More than one is a conflict.</summary>
    public static List<int> Priorities(this ISymbol symbol) => Nearest(symbol, level =>
        level.GetAttributes()
            .Where(a => a.AttributeClass.Is(Marks.Alternative) || a.AttributeClass.Is(Marks.Interceptor)
                || a.AttributeClass.Is(Marks.Decorator))
            .Where(_ => level.Equals(symbol, SymbolEqualityComparer.Default) || level.HasAttribute(Marks.Stereotype))
            .Select(a => a.Named("Priority"))
            .OfType<int>());

    public static bool HasOrInherits(this ISymbol symbol, string attribute) =>
        symbol.HasAttribute(attribute) || symbol.Stereotypes().Any(s => s.HasAttribute(attribute));

    /// <summary>Like a scope, <c>[Eager]</c> is inherited from an abstract class.</summary>
    public static bool IsEager(this ISymbol symbol) => symbol.HasOrInherits(Marks.Eager)
        || WithBases(symbol).Skip(1).TakeWhile(parent => parent.IsAbstract).Any(parent => parent.HasAttribute(Marks.Eager));

    public static string Names(IEnumerable<AttributeData> attributes) =>
        Code.List(attributes.Select(a => a.AttributeClass!.ShortName()).Distinct());

    private static IEnumerable<ISymbol> WithBases(ISymbol symbol) => symbol is INamedTypeSymbol type ? type.SelfAndBases() : [symbol];

    private static HashSet<ISymbol> Stereotypes(this ISymbol symbol)
    {
        var found = new HashSet<ISymbol>(SymbolEqualityComparer.Default);
        for (var waiting = new Stack<ISymbol>(WithBases(symbol)); waiting.Count > 0;)
        {
            var unseen = waiting.Pop().GetAttributes().Where(Beans.IsStereotype).Select(a => a.AttributeClass!).Where(found.Add);
            foreach (var stereotype in unseen)
            {
                waiting.Push(stereotype);
            }
        }

        return found;
    }

    private static List<T> Nearest<T>(ISymbol symbol, Func<ISymbol, IEnumerable<T>> read) =>
        WithBases(symbol).Select(level => read(level).ToList()).FirstOrDefault(values => values.Count > 0)
        ?? [.. symbol.Stereotypes().SelectMany(read).Distinct().OrderBy(value => value)];
}
