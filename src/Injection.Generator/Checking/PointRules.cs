using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>The rules for what is injected: parameters, and the members that are <c>[Injected]</c>.</summary>
internal static class PointRules
{
    private const string NoDecorator = "is a [Delegate], but its class is no decorator; mark the class [Decorator]";
    private const string ServesMany =
        "is an InjectionPoint, but an instance that has a scope serves many; make the bean dependent, or remove the injection";

    /// <summary>Checks a bean's parameters, and those of its injected members that depend on what kind of bean it is.</summary>
    public static IEnumerable<Fault> Check(BeanSymbol bean)
    {
        foreach (var parameter in bean.AllParameters)
        {
            if ((PointProblem(parameter, bean.Compilation) ?? ParameterProblem(parameter, bean)) is { } problem)
            {
                yield return Fault.At(parameter, Rules.Parameter, parameter.Name, parameter.ContainingSymbol.Shown(), problem);
            }
        }

        foreach (var member in bean.Injected)
        {
            if (InjectedProblem(member, bean) is { } problem)
            {
                yield return Fault.At(member.Point.Place ?? Place.Of(bean.Symbol), Rules.Injected, member.Point.Name, problem);
            }
        }

        var unlisted = InjectedMembers.Visible(bean.IsProducer ? null : bean.Class).Where(member =>
            !member.ContainingAssembly.IsSame(bean.Compilation.Assembly) && InjectedMembers.CompiledList(member.ContainingType) is null);
        foreach (var member in unlisted)
        {
            const string Problem = "is in an assembly that was built without Phased's generator; build that with the package's analyzers";
            yield return Fault.At(bean.Symbol, Rules.Injected, member.Described(), Problem);
        }
    }

    /// <summary>Checks the members that a class declares, whether it is a bean or a base class.</summary>
    public static IEnumerable<Fault> CheckDeclared(INamedTypeSymbol type, Compilation compilation) =>
        from member in type.GetMembers()
        from found in Problems(member, compilation)
        where found.Problem is not null
        select Fault.At((found.At as IFieldSymbol)?.AssociatedSymbol ?? found.At, Rules.Injected, found.At.Described(), found.Problem!);

    private static IEnumerable<(ISymbol At, string? Problem)> Problems(ISymbol member, Compilation compilation) => member switch
    {
        IPropertySymbol property when !property.IsInjected() && HidesInjectedField(property) =>
            [(member, "overrides an injected get-only property, and has a field of its own; mark the override [Injected] too")],
        _ when !member.IsInjected() => member.HasAttribute(Marks.New) || member.HasAttribute(Marks.Delegate)
            ? [(member, "is [New] or a [Delegate], but not [Injected]; add that")]
            : [],
        _ when MemberProblem(member) is { } problem => [(member, problem)],
        _ => InjectionPoints.Of(member).Select(point => (point, PointProblem(point, compilation) ?? TypeProblem(point, compilation))),
    };

    private static bool HidesInjectedField(IPropertySymbol property) =>
        property.IsOverride
            && InjectedMembers.Storage(property) is IFieldSymbol
            && property.SelfAndOverridden().Any(InjectedMembers.IsInjected);

    private static string? MemberProblem(ISymbol member) => member switch
    {
        { ContainingType.TypeKind: not TypeKind.Class } => "is not in a class; mark the member of the bean's class",
        { IsStatic: true } => "is static, and only instances are injected; make it an instance member",
        _ when member.IsCalledByPhased() || member.IsCallback() =>
            "is also a producer, disposer, callback or observer; write a member for each",
        IFieldSymbol { IsImplicitlyDeclared: true } or IMethodSymbol { AssociatedSymbol: not null } =>
            "is only a part of a member; put [Injected] on the property itself",
        IPropertySymbol { IsIndexer: true } => "is an indexer; use a property",
        IMethodSymbol method => InitializerProblem(method),
        _ => InjectedMembers.Storage(member) is null ? "has no setter and is no auto-property; add a setter, which may be private" : null,
    };

    private static string? InitializerProblem(IMethodSymbol method) => method switch
    {
        { MethodKind: not (MethodKind.Ordinary or MethodKind.ExplicitInterfaceImplementation) } => "is no ordinary method; use one",
        { IsAbstract: true } or { IsPartialDefinition: true, PartialImplementationPart: null } =>
            "has no body; mark the method that has one",
        { IsGenericMethod: true } => "is generic, and nothing says what its type arguments are; remove them",
        _ when method.IsAsync || method.IsIterator || !method.ReturnType.GetMembers("GetAwaiter").IsEmpty =>
            "may return before its work is done; keep the arguments, and do that work in a [PostConstruct] method, which may be async",
        _ when !method.ReturnType.CanBeBoxed() => "returns a ref struct or a pointer; return void",
        _ when method.GetAttributes().Any(QualifierModel.IsQualifier) =>
            "has a qualifier, which no parameter gets; put that on the parameter",
        _ => null,
    };

    private static string? TypeProblem(ISymbol point, Compilation compilation)
    {
        var type = point.ValueType();
        var unnameable = type.HasErrors() || !TypeNames.CanName(type, compilation) ? type : point.GetAttributes()
            .FirstOrDefault(a => a.AttributeClass.IsOrDerivesFrom(KnownNames.FromKeyedServices) && !Literals.CanWrite(a, compilation))
            ?.AttributeClass;
        return unnameable switch
        {
            not null => $"uses '{unnameable.Shown()}', which must exist, be internal or public, and not come from another generator",
            _ when type.Is(KnownNames.EventMetadata) => "is EventMetadata, which only an observer's parameter can be; move it there",
            _ => null,
        };
    }

    private static string? PointProblem(ISymbol point, Compilation compilation)
    {
        var (type, newClass) = (point.ValueType(), NewClasses.AskedFor(point));
        return point switch
        {
            IParameterSymbol { RefKind: RefKind.Ref or RefKind.Out } => "is passed by 'ref' or 'out'; pass it by value",
            _ when !type.CanBeBoxed() => "is a ref struct or a pointer, which no bean can be; use another type",
            IParameterSymbol when point.GetAttributes().Any(QualifierReader.IsBareName) =>
                $"is [Named] without a name; write [Named(\"{point.Name}\")]",
            _ when newClass is null || newClass.HasErrors() || type.Is(Marks.Instance) => null,
            _ when newClass is not { TypeKind: TypeKind.Class, IsAbstract: false } =>
                $"is [New], but '{newClass.Shown()}' is not a class that can be built; name one, as in [New(typeof(...))]",
            _ when !compilation.HasImplicitConversion(newClass, type) =>
                $"is [New], but cannot hold a '{newClass.Shown()}'; name a class that it can",
            _ => null,
        };
    }

    private static string? ParameterProblem(IParameterSymbol parameter, BeanSymbol bean) => parameter switch
    {
        _ when parameter.HasAttribute(Marks.Delegate) && bean.Role != Role.Decorator => NoDecorator,
        _ when !parameter.Type.Is(Marks.InjectionPoint) => null,
        _ when parameter.ContainingSymbol.IsDisposer() => "is an InjectionPoint, which a disposer cannot take; remove it",
        _ => bean.Scope == Scope.Dependent ? null : ServesMany,
    };

    private static string? InjectedProblem(InjectedOutline member, BeanSymbol bean) => member.Source switch
    {
        PointSource.Delegate when bean.Role != Role.Decorator => NoDecorator,
        PointSource.InjectionPoint when bean.Scope != Scope.Dependent => ServesMany,
        _ => null,
    };
}
