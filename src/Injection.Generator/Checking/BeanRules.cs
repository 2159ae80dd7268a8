using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>The rules that one bean or producer must keep, whatever the other beans are.</summary>
internal static class BeanRules
{
    public static IEnumerable<Fault> Check(BeanSymbol bean)
    {
        var name = bean.Symbol.Shown();
        (DiagnosticDescriptor Rule, string? Problem)[] checks =
        [
            (Rules.Scope, ScopeProblem(bean)),
            (Rules.Selection, SelectionProblem(bean)),
            (Rules.Producer, bean.IsProducer ? ProducerProblem(bean) : null),
            (Rules.Wrapper, bean.Role == Role.Decorator ? DecoratorProblem(bean) : null),
            (Rules.Wrapper, bean.Role == Role.Interceptor ? InterceptorProblem(bean) : null),
            (Rules.Wrapper, bean.InterceptorClasses.Select(InterceptedByProblem).FirstOrDefault(problem => problem is not null)),
            (Rules.Constructor, bean.Creator is null ? "" : null),
            (Rules.Unreachable, Unnameable(bean)?.Shown()),
            (Rules.Disabled, IsDisabled(bean) ? "" : null),
        ];
        return checks.Where(check => check.Problem is not null)
            .Select(check => Fault.At(bean.Symbol, check.Rule, name, check.Problem!))
            .Concat(PointRules.Check(bean));
    }

    // An interceptor without a binding is for [InterceptedBy], which needs no priority.
    private static bool IsDisabled(BeanSymbol bean) => bean is { Priority: null, IsNamedInterceptor: false }
        && (bean.Role == Role.Decorator || (bean.Role == Role.Interceptor && BindingReader.OfInterceptor(bean.Class).Count > 0));

    private static string? ScopeProblem(BeanSymbol bean) => bean switch
    {
        _ when bean.Symbol.OwnScopes().Count() > 1 => "has two scopes; keep one",
        _ when bean.Symbol.Scopes() is { Count: > 1 } scopes =>
            $"has stereotypes that disagree on its scope ({string.Join(", ", scopes)}); give it a scope of its own",
        { Scope: not Scope.Application } when bean.Symbol.HasOrInherits(Marks.Eager) && !bean.IsNewClass =>
            "is [Eager], but only an application-scoped bean can be built at start; make it [ApplicationScoped], or remove [Eager]",
        { Scope: Scope.Dependent } => null,
        { Role: not Role.Bean } => "is an interceptor or decorator, which belongs to the instance that it wraps; remove its scope",
        { TypeParameters.Count: > 0 } =>
            "is generic, so it must be dependent; use [Dependent], or give the scope to a closed subclass or producer",
        _ => null,
    };

    private static string? SelectionProblem(BeanSymbol bean)
    {
        if (bean.Symbol.Priorities() is { Count: > 1 } priorities)
        {
            return $"has conflicting priorities ({string.Join(", ", priorities)}); "
                + "give it one of its own, with [Alternative(Priority = ...)]";
        }

        var all = bean.Type.SelfAndBases().Concat(bean.Type.AllInterfaces).Append(bean.Compilation.ObjectType);
        return BeanSymbol.ListedTypes(bean.Symbol)
            ?.FirstOrDefault(listed => !listed.HasErrors() && !all.Any(type => BeanSymbol.Lists(listed, type))) is { } foreign
            ? $"lists '{foreign.Shown()}' in [Typed], which is not one of its types; remove it, or implement it"
            : null;
    }

    private static string? ProducerProblem(BeanSymbol bean)
    {
        var element = bean.Type;
        while (element is IArrayTypeSymbol array)
        {
            element = array.ElementType;
        }

        return bean.Type switch
        {
            { SpecialType: SpecialType.System_Void } => "is a producer, but returns nothing; return the bean",
            _ when element is ITypeParameterSymbol =>
                "produces a bare type parameter, which would match every injection; return a wrapper of it, such as Setting<T>",
            _ when !bean.Type.CanBeBoxed() => "produces a ref struct or a pointer, which nothing can hold; use another type",
            _ when bean.TypeParameters.FirstOrDefault(parameter => !bean.Type.Parts().Any(parameter.IsSame)) is { } unbound =>
                $"produces a type that does not mention '{unbound.Name}', so no injection can say what that is; "
                + "remove it, or use it in the type",
            _ when bean.Symbol is IMethodSymbol { IsStatic: true } method && BindingReader.OfMethod(method) is { Count: > 0 } bindings =>
                $"is static, so [{Annotations.Names(bindings)}] cannot intercept it; make it an instance method",
            _ => null,
        };
    }

    private static string? InterceptorProblem(BeanSymbol bean) => bean switch
    {
        _ when !bean.Class.AllInterfaces.Any(face => face.Is(Marks.MethodInterceptor)) =>
            "is an interceptor, so it must implement IMethodInterceptor",
        { TypeParameters.Count: > 0 } => "is a generic interceptor, and nothing says what its type arguments are; remove them",
        _ => null,
    };

    private static string? InterceptedByProblem(ITypeSymbol? type) => type switch
    {
        null => "has an [InterceptedBy] that names no class; name one that implements IMethodInterceptor",
        { TypeKind: TypeKind.Error } => null,
        not INamedTypeSymbol { TypeKind: TypeKind.Class, IsAbstract: false, IsStatic: false, IsUnboundGenericType: false } =>
            $"is [InterceptedBy] '{type.Shown()}', which cannot be built; name a class that is not abstract, with all its type arguments",
        _ when type.Scopes().Exists(scope => scope != Scope.Dependent) =>
            $"is [InterceptedBy] '{type.Shown()}', which has a scope, but an interceptor belongs to the instance that it wraps; "
            + "remove that scope",
        _ => null,
    };

    private static string? DecoratorProblem(BeanSymbol bean)
    {
        if (bean.Creator is null)
        {
            return null;
        }

        var implemented = bean.Class.Implemented(bean.Compilation);
        var inner = bean.Delegate?.ValueType();
        return bean switch
        {
            _ when bean.Delegates.Count() != 1 =>
                "is a decorator, so it needs exactly one [Delegate] parameter or injected member, "
                + "and not a private one of another assembly",
            { TypeParameters.Count: > 0 } when inner!.HasStaticAbstractMembers() =>
                $"is generic, and '{inner!.Shown()}' has static abstract members; write a decorator for each closed type",
            _ when bean.Class.AllInterfaces.All(Members.IsDisposal) =>
                "is a decorator without an interface; implement the one that it decorates",
            _ when bean.Class.AllInterfaces.FirstOrDefault(face =>
                (!face.IsFramework() || bean.Types.Count == 0) && !face.IsDisposal() && !bean.Types.Any(face.IsSame)) is { } lacking =>
                $"implements '{lacking.Shown()}', which its delegate's type '{inner!.Shown()}' lacks; remove that interface, "
                + "or give the delegate a type that has it",
            _ when bean.TypeParameters.FirstOrDefault(parameter => !inner!.Parts().Any(parameter.IsSame)) is { } unbound =>
                $"has the type parameter '{unbound.Name}', which its delegate's type does not mention; remove it",
            _ when bean.Class.InstanceMembers().FirstOrDefault(m => m.IsAbstract && !implemented[m.Root()].Any()) is { } member =>
                $"leaves '{member.Name}' abstract, but that implements no interface, so it cannot go to the delegate; give it a body",
            { Class.IsAbstract: true } when !bean.Creator.IsInheritable(bean.Compilation) =>
                "is an abstract decorator with a private constructor; make that protected",
            _ => null,
        };
    }

    private static ITypeSymbol? Unnameable(BeanSymbol bean)
    {
        var compilation = bean.Compilation;
        var parameters = bean.AllParameters.ToList();
        var attributes = parameters.Append(bean.Symbol).SelectMany(symbol => symbol.GetAttributes())
            .Where(a => a.AttributeClass.IsOrDerivesFrom(KnownNames.FromKeyedServices))
            .Concat(bean.Methods.SelectMany(method => method.Bindings));
        var types = parameters.Select(p => p.Type).Append(bean.Class).Append(bean.Type)
            .Concat(bean.InjectedList is { } listed ? [listed] : [])
            .Concat(bean.TypeParameters.SelectMany(parameter => parameter.ConstraintTypes))
            .Concat(bean.Methods.Where(method => method.IsReachable && method.Symbol.EventParameter() is null)
                .SelectMany(method => method.Symbol.Signature()));
        return types.FirstOrDefault(type => type.HasErrors() || !TypeNames.CanName(type, compilation))
            ?? attributes.FirstOrDefault(attribute => !Literals.CanWrite(attribute, compilation))?.AttributeClass;
    }
}
