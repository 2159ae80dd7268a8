using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>The rules that concern a class as a whole: its disposers, callbacks and observers, and what a stereotype may carry.</summary>
internal static class ClassRules
{
    public static IEnumerable<Fault> Check(INamedTypeSymbol type, List<BeanSymbol> beans, List<IMethodSymbol> disposers)
    {
        var producers = beans.FindAll(bean => bean.IsProducer);
        var self = beans.Find(bean => !bean.IsProducer);
        return CheckStereotype(type)
            .Concat(type.GetMembers().SelectMany(member => CheckRoles(member, type)))
            .Concat(disposers.SelectMany(disposer => CheckDisposer(disposer, producers)))
            .Concat(self is null ? [] : CheckMembers(self))
            .Concat(self is { Role: Role.Bean } ? CheckInterception(self) : [])
            .OfType<Fault>();
    }

    private static IEnumerable<Fault?> CheckStereotype(INamedTypeSymbol type) => !type.HasAttribute(Marks.Stereotype) ? [] :
    [
        type.OwnScopes().Count() > 1 ? Fault.At(type, Rules.Scope, type.Shown(), "has two scopes; keep one") : null,
        type.Attribute(Marks.Named)?.ConstructorArguments.Length > 0
            ? Fault.At(type, Rules.Selection, type.Shown(),
                "is a stereotype, so all its beans would share one name; use [Named] without a value")
            : null,
        type.GetAttributes().FirstOrDefault(a => QualifierModel.IsQualifier(a) && !a.AttributeClass.Is(Marks.Named)) is { } qualifier
            ? Fault.At(type, Rules.Selection, type.Shown(),
                $"is a stereotype, which cannot carry the qualifier [{qualifier.AttributeClass!.ShortName()}]; put that on its beans")
            : null,
    ];

    private static IEnumerable<Fault?> CheckRoles(ISymbol member, INamedTypeSymbol type)
    {
        var problem = !member.IsProducerOrDisposer() ? null : member switch
        {
            _ when CountRoles(member) > 1 =>
                "is more than one of producer, disposer, callback and observer; write a method for each",
            _ when type.Role() != Role.Bean => "is a producer or disposer on an interceptor or decorator; move it to another class",
            IMethodSymbol { MethodKind: not MethodKind.Ordinary } or IPropertySymbol { IsIndexer: true }
            or IPropertySymbol { GetMethod: null }
                or IPropertySymbol { ExplicitInterfaceImplementations.IsEmpty: false } or IFieldSymbol { IsImplicitlyDeclared: true } =>
                "cannot produce or dispose; use an ordinary method, or for a producer a readable property or a field",
            { IsAbstract: true } => "is abstract; give it a body",
            { IsStatic: false } when !type.IsBean() =>
                "needs an instance of a class that can have none, and subclasses do not inherit it; make it static",
            IMethodSymbol { IsAsync: true, ReturnsVoid: true } => "is async void, so nothing can wait for it; return Task or ValueTask",
            _ when member.Parameters().Count(p => p.HasAttribute(Marks.Disposes)) > 1 =>
                "has two [Disposes] parameters; write a method for each",
            _ => null,
        };
        yield return problem is null ? null : Fault.At(member, Rules.Producer, member.Shown(), problem);
    }

    private static int CountRoles(ISymbol member) =>
        new[] { member.IsProducer(), member.IsDisposer(), member.IsCallback(), member.EventParameter() is not null }.Count(role => role);

    private static IEnumerable<Fault?> CheckDisposer(IMethodSymbol disposer, List<BeanSymbol> producers)
    {
        var served = Disposers.Served(disposer, producers).ConvertAll(match => match.Producer);
        if (served.Count == 0)
        {
            var disposed = disposer.Disposed();
            var wanted = QualifierOutline.Describe(
                disposed.Type.Shown(), producers.Count == 0 ? [] : QualifierReader.OfPoint(disposed, producers[0].Compilation));
            var remedy = producers.Count == 0
                ? "add a [Producer] there, or remove the disposer"
                : $"give it the type and qualifiers of one of {string.Join(", ", producers.Select(p => OutlineReader.Read(p).Described))}";
            yield return Fault.At(disposer, Rules.NoProducer, disposer.Shown(), wanted, remedy);
        }

        foreach (var producer in served.Where(producer => !producer.Disposer!.OriginalDefinition.IsSame(disposer)))
        {
            yield return Fault.At(
                disposer, Rules.Producer, disposer.Shown(),
                $"disposes what '{producer.Symbol.Shown()}' produces, as '{producer.Disposer!.Shown()}' does; keep one");
        }
    }

    private static IEnumerable<Fault?> CheckMembers(BeanSymbol bean)
    {
        foreach (var method in bean.Class.InstanceMembers().Concat(bean.Class.GetMembers().Where(m => m.IsStatic)).OfType<IMethodSymbol>())
        {
            if (method.IsCallback() && method is { IsStatic: true } or { Parameters.IsEmpty: false } or { IsGenericMethod: true }
                or { IsAsync: true, ReturnsVoid: true })
            {
                yield return Fault.At(method, Rules.Callback, method.Shown());
            }

            var problem = method.EventParameter()?.ObservesAttribute() switch
            {
                null => null,
                _ when bean.Role != Role.Bean => "is on an interceptor or decorator; move it to another class",
                _ when IsMistakable(method, bean) =>
                    "has interceptors or decorators, and an overload that the bus cannot tell from it; rename one",
                var mark when mark.Named("IfExists") is true && bean.Scope == Scope.Dependent && !method.IsStatic =>
                    $"is IfExists, but no scope ever holds the dependent bean '{bean.Class.Shown()}'; "
                    + "give the bean a scope, or remove IfExists",
                _ => null,
            };
            yield return problem is null ? null : Fault.At(method, Rules.Observer, method.Shown(), problem);
        }
    }

    /// <summary>
    /// At run time an observer is known by its name, its event, its services, and whether it takes metadata and returns a task.
    /// </summary>
    private static bool IsMistakable(IMethodSymbol observer, BeanSymbol bean) =>
        bean.Methods.Any(wrapped => wrapped.Symbol.IsSame(observer) && (wrapped.HasOwnBindings || wrapped.Routes.Count > 0))
        && bean.Class.InstanceMembers().OfType<IMethodSymbol>().Any(other =>
            other.Name == observer.Name && !other.IsSame(observer) && other.EventParameter() is not null
            && ShapeOf(other) == ShapeOf(observer));

    private static string ShapeOf(IMethodSymbol observer) => $"{observer.ReturnsVoid} " + Code.List(observer.Parameters
        .Where(p => !p.Type.Is(KnownNames.CancellationToken))
        .OrderBy(p => p.ObservesAttribute() is not null ? 0 : p.Type.Is(KnownNames.EventMetadata) ? 1 : 2)
        .Select(p => TypeNames.Of(p.Type)));

    private static IEnumerable<Fault?> CheckInterception(BeanSymbol bean)
    {
        // With a binding on the class, a method that cannot be intercepted is harmless as long as nobody is given the class.
        var hasOtherEntrance = bean.Types.Any(type => type.TypeKind == TypeKind.Interface && !type.IsDisposal())
            || bean.Class.InstanceMembers().Any(Annotations.IsCalledByPhased);
        foreach (var method in bean.Methods.Where(method => method.Bindings.Count > 0))
        {
            var isTransactional = method.Bindings.Exists(binding => binding.AttributeClass.Is(KnownNames.Transactional));
            var problem = method.Symbol switch
            {
                _ when !method.IsReachable => !method.HasOwnBindings && hasOtherEntrance ? null
                    : "no call reaches it through a proxy; "
                        + "make it virtual in an unsealed class, or put it in an interface that the class implements",
                { RefKind: not RefKind.None } => "it returns by reference; return the value, or move it to a class without bindings",
                var symbol when !symbol.Signature().All(Members.CanBeBoxed) =>
                    "an interceptor cannot hold a ref struct or a pointer; use another type, such as Memory<T>",
                var symbol when symbol.TypeParameters.SelectMany(p => p.ConstraintTypes)
                    .FirstOrDefault(type => type.IsSealed || type is IArrayTypeSymbol) is { } bound =>
                    $"C# cannot repeat its inherited constraint '{bound.Shown()}'; unseal that type, or remove the constraint",
                { IsAsync: true, ReturnsVoid: true } when isTransactional =>
                    "it is async void, so its transaction would end before it does; return Task or ValueTask",
                { IsIterator: true } when isTransactional && method.HasOwnBindings =>
                    "it is an iterator, so its transaction would end before its body runs; return a list",
                _ => null,
            };
            yield return problem is null
                ? null
                : Fault.At(method.Symbol, Rules.Uninterceptable, method.Symbol.Shown(), Annotations.Names(method.Bindings), problem);
        }

        var unwrapped = bean.Class.GetMembers().OfType<IMethodSymbol>()
            .Where(m => !bean.Methods.Any(wrapped => wrapped.Symbol.IsSame(m)));
        foreach (var method in unwrapped)
        {
            // The bus itself runs a static observer in its transaction.
            var idle = BindingReader.OfMethod(method)
                .FindAll(binding => !(binding.AttributeClass.Is(KnownNames.Transactional) && method.EventParameter() is not null));
            const string Why = "only instance methods are, and not accessors, initializers, callbacks or the members of object; "
                + "move the work to such a method";
            yield return idle.Count == 0 ? null : Fault.At(method, Rules.Uninterceptable, method.Shown(), Annotations.Names(idle), Why);
        }
    }
}
