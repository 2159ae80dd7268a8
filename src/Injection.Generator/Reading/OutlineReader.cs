using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Makes the outline of a bean.</summary>
internal static class OutlineReader
{
    private static readonly string[] BuiltIn =
        [Marks.Instance, Marks.InjectionPoint, Marks.Enumerable, KnownNames.Event, KnownNames.EventMetadata, KnownNames.CancellationToken];

    public static BeanOutline Read(BeanSymbol bean)
    {
        var observers = bean.IsProducer
            ? []
            : bean.Class.InstanceMembers().Where(member => member.EventParameter() is not null).SelectMany(Members.Parameters);
        var parameters = bean.Parameters.Concat(observers).Concat(bean.Disposer?.Parameters ?? [])
            .Where(p => !p.Type.IsOpen() && IsServedByBeans(p))
            .Select(p => ReadPoint(p, bean.Compilation) with { IsHeld = p.ContainingSymbol.IsSame(bean.Creator) });
        var members = bean.Injected.Where(member => member is { Source: PointSource.Beans, IsOpen: false }).Select(member => member.Point);
        var inner = bean.Role == Role.Decorator ? bean.Delegate : null;
        return new(
            bean.Symbol.Shown(),
            TypeNames.Of(bean.Class),
            bean switch
            {
                { IsProducer: true } => bean.Symbol.IsStatic ? BeanKind.StaticProducer : BeanKind.Producer,
                { Role: Role.Bean } => BeanKind.Class,
                _ => bean.Role == Role.Decorator ? BeanKind.Decorator : BeanKind.Interceptor,
            },
            bean.Scope,
            bean.Priority is not null || bean.IsNamedInterceptor || bean is { Role: Role.Bean, IsAlternative: false },
            bean.IsAlternative ? bean.Priority : null,
            (inner is null ? bean.Types : [inner.ValueType()]).Select(type => Read(type, bean)).OfType<TypeOutline>().ToEquatableArray(),
            (inner is null ? bean.Qualifiers.Select(q => q.Outline) : QualifierReader.OfPoint(inner, bean.Compilation)).ToEquatableArray(),
            parameters.Concat(members).ToEquatableArray(),
            Place.Of(bean.Symbol));
    }

    public static bool IsBuiltIn(ITypeSymbol type) => BuiltIn.Any(type.Is);

    public static string DefinitionOf(ITypeSymbol type) =>
        type is INamedTypeSymbol { IsGenericType: true } generic ? generic.FullMetadataName() : "";

    public static bool IsServedByBeans(ISymbol point) =>
        !point.ValueType().HasErrors()
        && !IsBuiltIn(point.ValueType())
        && !(point is IParameterSymbol parameter && (parameter.ObservesAttribute() is not null || parameter.IsBatchMetadata()))
        && !point.GetAttributes().Any(a => a.AttributeClass.Is(Marks.Delegate) || a.AttributeClass.Is(Marks.Disposes)
            || a.AttributeClass.Is(Marks.New)
            || (point is IParameterSymbol && QualifierReader.IsBareName(a))
            || (a.AttributeClass.IsOrDerivesFrom(KnownNames.FromKeyedServices) && !QualifierModel.IsQualifier(a)));

    public static PointOutline ReadPoint(ISymbol point, Compilation compilation) => new(
        point.Described(),
        TypeNames.Of(point.ValueType()),
        DefinitionOf(point.ValueType()),
        point.ValueType().Shown(),
        point.IsOptional(),
        IsHeld: true,
        QualifierReader.OfPoint(point, compilation).ToEquatableArray(),
        Place.Of(point));

    private static TypeOutline? Read(ITypeSymbol type, BeanSymbol bean)
    {
        // No injection of a type that leaves a type parameter open can choose a generic bean.
        if (!bean.TypeParameters.All(parameter => type.Parts().Any(parameter.IsSame)) || (type.IsOpen() && type is not INamedTypeSymbol))
        {
            return null;
        }

        var skipped = type.TypeKind == TypeKind.Class
            ? bean.Methods.FirstOrDefault(m => m is { IsExposed: true, IsOverridden: false, Bindings.Count: > 0 }
                && type.SelfAndBases().Any(m.Symbol.Root().ContainingType.IsSame))
            : null;
        var open = type.IsOpen() ? (INamedTypeSymbol)type : null;
        var takesAll = open is null
            || (open.AllTypeArguments().SequenceEqual(bean.TypeParameters, SymbolEqualityComparer.Default)
                && bean.TypeParameters.All(p => TypeNames.Constraints(p).Length == 0));
        return new(
            open?.FullMetadataName() ?? TypeNames.Of(type),
            takesAll && !bean.IsFallbackFor(type) ? Certainty.Yes : Certainty.Maybe,
            Proxies.Obstacle(type, bean.Compilation) ?? "",
            skipped is null ? "" : $"calls of '{skipped.Symbol.Shown()}' would skip [{Annotations.Names(skipped.Bindings)}]");
    }
}
