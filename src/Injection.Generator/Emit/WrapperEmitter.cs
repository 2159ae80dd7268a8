using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes what stands around a bean: the descriptions of its wrapped methods, its subclass and its proxies.</summary>
internal sealed class WrapperEmitter(BeanSymbol bean, ClassFile file, CodeWriter code)
{
    private const string Reference = Infrastructure + ".BeanReference";

    private readonly Compilation _compilation = bean.Compilation;
    private readonly Forwarder _forwarder = new(code, bean.Compilation);

    /// <summary>The subclass has the name of the class, so that logs and interceptors see the one that they expect.</summary>
    private string Subclass => field ??= (char.IsLower(bean.Class.Name[0]) ? "@" : "") + bean.Class.Name + (IsNameTaken ? "_" : "");

    /// <summary>Whether the subclass, or the class around it, declares something else that has the name of the class.</summary>
    private bool IsNameTaken => bean.Methods.Where(method => method.IsOverridden).Select(method => method.Symbol)
        .Concat(bean.Class.InstanceMembers().Where(member => member.IsAbstract))
        .Concat(bean.Methods.SelectMany(method => method.Symbol.TypeParameters))
        .Concat(bean.TypeParameters)
        .Select(symbol => symbol.Name)
        .Concat(bean.TypeParameters.Count > 0 ? ["Define"] : [])
        .Contains(bean.Class.Name);

    private IEnumerable<(WrappedMethod Method, int Index)> Numbered => bean.Methods.Select((method, index) => (method, index));

    private bool Intercepts => bean.Methods.Any(method => method.IsOverridden);

    /// <summary>The interface members that a decorator leaves to their default bodies, and which must go to its delegate instead.</summary>
    private IEnumerable<ISymbol> LeftOut =>
        bean is { Role: Role.Decorator, Class: { IsSealed: false, IsRecord: false } } && bean.Creator!.IsInheritable(_compilation)
        ? Members.Contract(bean.Types)
            .Where(member => bean.Class.FindImplementationForInterfaceMember(member)?.ContainingType.TypeKind == TypeKind.Interface)
        : [];

    private bool CompletesDecorator => bean.Role == Role.Decorator && (bean.Class.IsAbstract || LeftOut.Any());

    private ILookup<ISymbol?, ISymbol> Implemented => field ??= bean.Type.Implemented(_compilation);

    /// <summary>Writes the creation of the subclass, or returns null if the class itself is built.</summary>
    public string? Construct(string arguments) =>
        Intercepts || CompletesDecorator ? $"new {Subclass}(({Reference})__t{(arguments.Length == 0 ? "" : ", ")}{arguments})" : null;

    /// <summary>
    /// Writes the injected member by which the subclass of a decorator gets a delegate that its constructor does not have.
    /// </summary>
    public string? DelegateMember() => CompletesDecorator && bean.Delegate is { } inner && !IsOfConstructor(inner)
        ? "new()" + With(
            Assign("Points", [PointCode.Of(inner, bean.Class, file)]),
            $"Invoke = {Calls.Store(inner.ValueType(), value => $"(({Subclass})__t).__d = {value}")}")
        : null;

    /// <summary>The entry of a method in the definition. That of a generic method only says what applies to it.</summary>
    public string Describe(WrappedMethod method, int index) =>
        CanCall(method) && !method.Symbol.IsGenericMethod ? $"__Method{index}.Method" : Uncallable(method, index);

    public void Emit(List<ITypeSymbol> proxied)
    {
        foreach (var (method, index) in Numbered.Where(pair => CanCall(pair.Method)))
        {
            code.Gap();
            var generics = method.Symbol.TypeParameters;
            using var block = code.Block($"internal static class __Method{index}{Angled(generics)}{Where(generics)}");
            code.Line($"public static readonly {Infrastructure}.BeanMethod Method = {Callable(method, index)};");
        }

        if (Intercepts || CompletesDecorator)
        {
            EmitSubclass();
        }

        for (var i = 0; i < proxied.Count; i++)
        {
            EmitProxy((INamedTypeSymbol)proxied[i], $"__Proxy{i}");
        }
    }

    private static string Target(ITypeSymbol type) =>
        type.HasStaticAbstractMembers() ? $"({Cast(type, $"__r.Target({TypeOf(type)})")})" : $"__r.Target<{TypeNames.Of(type)}>()";

    private bool IsOfConstructor(ISymbol point) => point.Member().IsSame(bean.Creator);

    private bool CanCall(WrappedMethod method) =>
        method.IsReachable && method.Symbol.Signature().All(type => type.CanBeBoxed() && TypeNames.CanName(type, _compilation));

    /// <summary>Says what applies to a method, without a way to call it.</summary>
    private string Uncallable(WrappedMethod method, int index) => Description(method, index, invoke: null, _ => "null", parameters: []);

    private string Callable(WrappedMethod method, int index)
    {
        var symbol = method.Symbol;
        var invoke = Calls.Unpack(symbol, arguments => method.IsOverridden
            ? $"(({Subclass})__t).__Base{index}{Angled(symbol.TypeArguments)}({arguments})"
            : file.Use(symbol, arguments));
        string InvokeThrough(IMethodSymbol route) => Calls.Unpack(symbol, arguments => CallThrough(route, symbol, arguments));

        return Description(method, index, invoke, InvokeThrough, symbol.Parameters);
    }

    private string Description(
        WrappedMethod method, int index, string? invoke, Func<IMethodSymbol, string> invokeThrough,
        IEnumerable<IParameterSymbol> parameters)
    {
        var symbol = method.Symbol;
        return $"new({index}, {Literals.Of(symbol.Name.Substring(symbol.Name.LastIndexOf('.') + 1))})" + With(
            Assign("Bindings", method.Bindings.Select(binding => Literals.New(binding, _compilation))),
            Flag("IsAsync", Calls.IsAwaited(symbol)),
            Flag("IsOverridden", method.IsOverridden),
            method.IsExposed ? $"Class = {TypeNames.TypeOf(symbol.Root().ContainingType, _compilation)}" : null,
            invoke is null ? null : $"Invoke = {invoke}",
            Assign("Routes", method.Routes.Select(route => $"({TypeOf(route.ContainingType)}, {invokeThrough(route)})")),
            symbol.EventParameter() is { } e ? $"Observer = ({e.Ordinal}, [{List(parameters.Select(p => TypeOf(p.Type)))}])" : null);
    }

    // Its fields are set before the base constructor runs, which may call a method that it overrides.
    private void EmitSubclass()
    {
        var interfaces = LeftOut.Select(member => ", " + WithTupleNames(member.ContainingType)).Distinct();
        var parameters = bean.Parameters.Count == 0 ? "" : ", " + Declare(bean.Parameters);
        code.Gap();
        if (bean.Class.HasRequiredMembers())
        {
            code.Line($"[method: {SetsRequiredMembers}]");
        }

        var bases = $"{WithTupleNames(bean.Class)}({Pass(bean.Parameters)}){string.Concat(interfaces)}";
        using var block = code.Block($"private sealed class {Subclass}({Reference} __reference{parameters}) : {bases}");
        if (bean.Delegate is { } inner)
        {
            EmitForwardsToDelegate(inner);
        }
        else
        {
            EmitInterceptingOverrides();
        }
    }

    private void EmitForwardsToDelegate(ISymbol inner)
    {
        code.Line(
            $"public {TypeNames.Of(inner.ValueType())} __d{(IsOfConstructor(inner) ? $" = __{((IParameterSymbol)inner).Ordinal}" : "")};");
        foreach (var member in bean.Class.InstanceMembers().Where(member => member.IsAbstract).Concat(LeftOut))
        {
            var via = member.ContainingType.TypeKind == TypeKind.Interface ? member : Implemented[member.Root()].First();
            if (via.ContainingType.IsDisposal())
            {
                // Phased disposes the delegate itself.
                code.Line($"{_forwarder.Header(member)} {(via.Name == "Dispose" ? "{ }" : "=> default;")}");
            }
            else
            {
                _forwarder.Forward(member, $"(({TypeNames.Of(via.ContainingType)})__d)", via);
            }
        }
    }

    private void EmitInterceptingOverrides()
    {
        code.Line($"private readonly {Reference} __r = __reference;");
        foreach (var (wrapped, index) in Numbered.Where(pair => pair.Method.IsOverridden))
        {
            var method = wrapped.Symbol;
            var signature = $"__Base{index}{Angled(method.TypeParameters)}({Declare(method.Parameters)}){Where(method.TypeParameters)}";
            code.Line($"{_forwarder.Header(method)} {Calls.Pack(method, method, index, ", this")}");
            code.Line($"public {Returns(method)} {signature} => base.{Name(method)}({Pass(method.Parameters)});");
        }
    }

    private void EmitProxy(INamedTypeSymbol type, string name)
    {
        var isClass = type.TypeKind == TypeKind.Class;
        var interfaces = Proxies.Interfaces(type, _compilation).ToList();
        code.Gap();
        var bases = List((isClass ? [type, .. interfaces] : interfaces).Select(WithTupleNames));
        using var block = code.Block($"private sealed class {name} : {bases}, {Infrastructure}.IBeanProxy");
        code.Line($"private {Reference} __r;");
        code.Line($"{Reference} {Infrastructure}.IBeanProxy.Reference => __r;");
        if (isClass)
        {
            // No constructor or finalizer of the user's class runs on a proxy.
            var arguments = List(Proxies.Constructor(type, _compilation)!.Parameters.Select(p => $"default({TypeNames.Of(p.Type)})"));
            code.Line($"{(type.HasRequiredMembers() ? $"[{SetsRequiredMembers}] " : "")}private {name}() : base({arguments}) {{ }}");
            code.Line($"public static object __Create({Reference} r) {{ "
                + $"var proxy = ({name}){CompilerServices}.RuntimeHelpers.GetUninitializedObject(typeof({name})); "
                + "global::System.GC.SuppressFinalize(proxy); proxy.__r = r; return proxy; }");
        }
        else
        {
            code.Line($"public static object __Create({Reference} r) => new {name} {{ __r = r }};");
        }

        var ofClass = isClass ? type.InstanceMembers().Where(m => Proxies.IsForwarded(m, _compilation)) : [];
        foreach (var member in Members.Contract(interfaces).Concat(ofClass))
        {
            EmitProxyMember(member);
        }
    }

    private void EmitProxyMember(ISymbol member)
    {
        var index = bean.Methods.ToList()
            .FindIndex(method => CanCall(method) && (method.Routes.Exists(member.IsSame) || method.Symbol.Root().IsSame(member.Root())));
        if (index >= 0)
        {
            code.Line($"{_forwarder.Header(member)} {Calls.Pack((IMethodSymbol)member, bean.Methods[index].Symbol, index)}");
        }
        else if (member.ContainingType.IsDisposal())
        {
            var call = $"__r.Target<{TypeNames.Of(member.ContainingType)}>().{member.Name}()";
            var body = member.Name == "Dispose"
                ? $"{{ if (__r.ForwardsDisposal) {call}; }}"
                : $"=> __r.ForwardsDisposal ? {call} : default;";
            code.Line($"{_forwarder.Header(member)} {body}");
        }
        else
        {
            // A decorator has only the interface. That of a property may lack an accessor, which then goes to the instance.
            var via = member.ContainingType.TypeKind == TypeKind.Class ? Implemented[member.Root()].FirstOrDefault() ?? member : member;
            _forwarder.Forward(member, Target(via.ContainingType), via, Target(member.ContainingType));
        }
    }
}
