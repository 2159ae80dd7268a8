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
            (Rules.Constructor, bean.Creator is null ? "" : null),
            (Rules.Unreachable, Unnameable(bean)?.Shown()),
            (Rules.Disabled, bean is { Role: not Role.Bean, Priority: null } ? "" : null),
        ];
        foreach (var (rule, problem) in checks.Where(check => check.Problem is not null))
        {
            yield return Fault.At(bean.Symbol, rule, name, problem!);
        }

        foreach (var parameter in bean.AllParameters)
        {
            if (ParameterProblem(parameter, bean) is { } problem)
            {
                yield return Fault.At(parameter, Rules.Parameter, parameter.Name, parameter.ContainingSymbol.Shown(), problem);
            }
        }
    }

    private static string? ScopeProblem(BeanSymbol bean) => bean switch
    {
        _ when bean.Symbol.OwnScopes().Count() > 1 => "has two scopes; keep one",
        _ when bean.Symbol.Scopes() is { Count: > 1 } scopes =>
            $"has stereotypes that disagree on its scope ({string.Join(", ", scopes)}); give it a scope of its own",
        { Scope: Scope.Dependent } => null,
        { Role: not Role.Bean } => "is an interceptor or decorator, which belongs to the instance that it wraps; remove its scope",
        { TypeParameters.Count: > 0 } => "is generic, so it must be dependent; use [Dependent], or give the scope to a closed subclass or producer",
        _ => null,
    };

    private static string? SelectionProblem(BeanSymbol bean)
    {
        if (bean.Symbol.Priorities() is { Count: > 1 } priorities)
        {
            return $"has conflicting priorities ({string.Join(", ", priorities)}); give it one of its own, with [Alternative(Priority = ...)]";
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
                $"produces a type that does not mention '{unbound.Name}', so no injection can say what that is; remove it, or use it in the type",
            _ when bean.Symbol is IMethodSymbol { IsStatic: true } method && WrappedMethod.OwnBindings(method) is { Count: > 0 } bindings =>
                $"is static, so [{Annotations.Names(bindings)}] cannot intercept it; make it an instance method",
            _ => null,
        };
    }

    private static string? InterceptorProblem(BeanSymbol bean) => bean switch
    {
        _ when !bean.Class.AllInterfaces.Any(face => face.Is(Marks.MethodInterceptor)) =>
            "is an interceptor, so it must implement IMethodInterceptor",
        _ when !Annotations.Bindings(bean.Class.SelfAndBases()).Exists(b => b.AttributeClass.IsOrDerivesFrom(Marks.Binding)) =>
            "is an interceptor without a binding; add an attribute that derives from InterceptorBindingAttribute",
        { TypeParameters.Count: > 0 } => "is a generic interceptor, and nothing says what its type arguments are; remove them",
        _ => null,
    };

    private static string? DecoratorProblem(BeanSymbol bean)
    {
        if (bean.Creator is null)
        {
            return null;
        }

        var implemented = bean.Class.Implemented(bean.Compilation);
        var inner = bean.Delegate?.Type;
        return bean switch
        {
            _ when bean.Parameters.Count(p => p.HasAttribute(Marks.Delegate)) != 1 =>
                "is a decorator, so its constructor needs exactly one [Delegate] parameter",
            _ when bean.Class.AllInterfaces.All(Members.IsDisposal) => "is a decorator without an interface; implement the one that it decorates",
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

    private static string? ParameterProblem(IParameterSymbol parameter, BeanSymbol bean)
    {
        var newClass = NewClasses.AskedFor(parameter);
        return parameter switch
        {
            { RefKind: RefKind.Ref or RefKind.Out } => "is passed by 'ref' or 'out'; pass it by value",
            _ when !parameter.Type.CanBeBoxed() => "is a ref struct or a pointer, which no bean can be; use another type",
            _ when parameter.Attribute(Marks.Named) is { ConstructorArguments.IsEmpty: true } =>
                $"is [Named] without a name; write [Named(\"{parameter.Name}\")]",
            _ when parameter.HasAttribute(Marks.Delegate) && bean.Role != Role.Decorator =>
                "is a [Delegate], but its class is no decorator; mark the class [Decorator]",
            _ when parameter.Type.Is(Marks.InjectionPoint) && parameter.ContainingSymbol.IsDisposer() =>
                "is an InjectionPoint, which a disposer cannot take; remove it",
            _ when parameter.Type.Is(Marks.InjectionPoint) && bean.Scope != Scope.Dependent =>
                "is an InjectionPoint, but an instance that has a scope serves many; make the bean dependent, or remove the parameter",
            _ when newClass is null || newClass.HasErrors() || parameter.Type.Is(Marks.Instance) => null,
            _ when newClass is not { TypeKind: TypeKind.Class, IsAbstract: false } =>
                $"is [New], but '{newClass.Shown()}' is not a class that can be built; name one, as in [New(typeof(...))]",
            _ when !bean.Compilation.HasImplicitConversion(newClass, parameter.Type) =>
                $"is [New], but cannot hold a '{newClass.Shown()}'; name a class that it can",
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
            .Concat(bean.TypeParameters.SelectMany(parameter => parameter.ConstraintTypes))
            .Concat(bean.Methods.Where(method => method.IsReachable && method.Symbol.EventParameter() is null)
                .SelectMany(method => method.Symbol.Signature()));
        return types.FirstOrDefault(type => type.HasErrors() || !TypeNames.CanName(type, compilation))
            ?? attributes.FirstOrDefault(attribute => !Literals.CanWrite(attribute, compilation))?.AttributeClass;
    }
}
