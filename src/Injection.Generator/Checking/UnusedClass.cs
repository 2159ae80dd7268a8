using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>
/// A fault that stands unless some bean derives from the class, or asks for it with <c>[New]</c> or <c>[InterceptedBy]</c>.
/// </summary>
/// <param name="Class">The metadata name of the class.</param>
/// <param name="MayBeUsedElsewhere">Whether such a bean is as likely to be in a project that references this one.</param>
/// <param name="Fault">What to report.</param>
internal sealed record UnusedClass(string Class, bool MayBeUsedElsewhere, Fault Fault)
{
    public static UnusedClass? Check(INamedTypeSymbol type, Compilation compilation) => type switch
    {
        not { TypeKind: TypeKind.Class, IsAbstract: false, IsStatic: false } => null,
        _ when type.IsVetoed() => null,
        _ when type.Role() == Role.Interceptor
            && !type.SelfAndBases().OfType<INamedTypeSymbol>().SelectMany(BindingReader.OfInterceptor).Any() => new(
            type.FullMetadataName(),
            type.IsPublic(),
            Fault.At(type, Rules.Wrapper, type.Shown(), "is an interceptor without a binding; "
                + "add an attribute that derives from InterceptorBindingAttribute, or name it in an [InterceptedBy]")),
        _ when HasIdleMembers(type, compilation) =>
            new(type.FullMetadataName(), type.IsPublic() && !type.IsSealed, Fault.At(type, Rules.NotInjected, type.Shown())),
        _ => null,
    };

    /// <summary>The metadata names of the classes that a bean uses in one of those ways.</summary>
    public static IEnumerable<string> UsedBy(BeanSymbol bean) =>
        bean.IsProducer ? [] : bean.Class.SelfAndBases().Skip(bean.IsNewClass ? 0 : 1)
            .Concat(bean.InterceptorClasses)
            .OfType<INamedTypeSymbol>()
            .Select(type => type.FullMetadataName());

    // A subclass of a bean that adds no such member may be a test double, which its test builds.
    private static bool HasIdleMembers(INamedTypeSymbol type, Compilation compilation) =>
        InjectedMembers.NearestListed(type, compilation) is { } listed
        && !type.SelfAndBases().TakeWhile(level => !level.IsSame(listed)).Append(listed).Cast<INamedTypeSymbol>().Any(Beans.IsDeclaredBean);
}
