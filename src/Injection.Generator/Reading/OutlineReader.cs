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
        var points = bean.Parameters.Concat(observers).Concat(bean.Disposer?.Parameters ?? []);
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
            bean.Priority is not null || bean is { Role: Role.Bean, IsAlternative: false },
            bean.IsAlternative ? bean.Priority : null,
            (inner is null ? bean.Types : [inner.Type]).Select(type => Read(type, bean)).OfType<TypeOutline>().ToEquatableArray(),
            (inner is null ? bean.Qualifiers.Select(q => q.Outline) : QualifierReader.OfPoint(inner, bean.Compilation)).ToEquatableArray(),
            points.Where(IsServedByBeans).Select(point => Read(point, bean)).ToEquatableArray(),
            Place.Of(bean.Symbol));
    }

    private static bool IsServedByBeans(IParameterSymbol parameter) =>
        !parameter.Type.IsOpen()
        && !parameter.Type.HasErrors()
        && !BuiltIn.Any(parameter.Type.Is)
        && parameter.ObservesAttribute() is null
        && !parameter.IsBatchMetadata()
        && !parameter.GetAttributes().Any(a => a.AttributeClass.Is(Marks.Delegate) || a.AttributeClass.Is(Marks.Disposes) || a.AttributeClass.Is(Marks.New)
            || (a.AttributeClass.Is(Marks.Named) && a.ConstructorArguments.IsEmpty)
            || (a.AttributeClass.IsOrDerivesFrom(KnownNames.FromKeyedServices) && !QualifierModel.IsQualifier(a)));

    private static PointOutline Read(IParameterSymbol parameter, BeanSymbol bean) => new(
        $"parameter '{parameter.Name}' of '{parameter.ContainingSymbol.Shown()}'",
        TypeNames.Of(parameter.Type),
        parameter.Type is INamedTypeSymbol { IsGenericType: true } generic ? generic.FullMetadataName() : "",
        parameter.Type.Shown(),
        parameter.HasExplicitDefaultValue,
        IsHeld: parameter.ContainingSymbol.IsSame(bean.Creator),
        QualifierReader.OfPoint(parameter, bean.Compilation).ToEquatableArray(),
        Place.Of(parameter));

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
            takesAll ? Certainty.Yes : Certainty.Maybe,
            Proxies.Obstacle(type, bean.Compilation) ?? "",
            skipped is null ? "" : $"calls of '{skipped.Symbol.Shown()}' would skip [{Annotations.Names(skipped.Bindings)}]");
    }
}
