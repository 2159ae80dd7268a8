using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;

namespace Phased.Generator.Injection;

/// <summary>Writes what stands around a bean: the descriptions of its wrapped methods, its subclass and its proxies.</summary>
internal sealed class WrapperEmitter(BeanSymbol bean, ClassFile file, CodeWriter code)
{
    private const string Reference = Infrastructure + ".BeanReference";

    private readonly Compilation _compilation = bean.Compilation;
    private readonly Forwarder _forwarder = new(code, bean.Compilation);

    /// <summary>The subclass has the name of the class, so that logs and interceptors see the one that they expect.</summary>
    private string Subclass => (char.IsLower(bean.Class.Name[0]) ? "@" : "") + bean.Class.Name;

    private bool Intercepts => bean.Methods.Any(method => method.IsOverridden);

    /// <summary>The interface members that a decorator leaves to their default bodies, and which must go to its delegate instead.</summary>
    private IEnumerable<ISymbol> LeftOut => bean is { Role: Role.Decorator, Class: { IsSealed: false, IsRecord: false } } && bean.Creator!.IsInheritable(_compilation)
        ? Members.Contract(bean.Types).Where(member => bean.Class.FindImplementationForInterfaceMember(member)?.ContainingType.TypeKind == TypeKind.Interface)
        : [];

    private bool CompletesDecorator => bean.Role == Role.Decorator && (bean.Class.IsAbstract || LeftOut.Any());

    private ILookup<ISymbol?, ISymbol> Implemented => field ??= bean.Type.Implemented(_compilation);

    /// <summary>Writes the creation of the subclass, or returns null if the class itself is built.</summary>
    public string? Construct(string arguments) =>
        Intercepts || CompletesDecorator ? $"new {Subclass}(({Reference})__t{(arguments.Length == 0 ? "" : ", ")}{arguments})" : null;

    /// <summary>The entry of a method in the definition. That of a generic method only says what applies to it.</summary>
    public string Describe(WrappedMethod method, int index) => CanCall(method) && !method.Symbol.IsGenericMethod ? $"__Method{index}.Method" : Description(method, index, isClosed: false);

    public void Emit(List<ITypeSymbol> proxied)
    {
        foreach (var (method, index) in bean.Methods.Select((method, index) => (method, index)).Where(pair => CanCall(pair.method)))
        {
            code.Gap();
            using var block = code.Block($"internal static class __Method{index}{Angled(method.Symbol.TypeParameters)}{Where(method.Symbol.TypeParameters)}");
            code.Line($"public static readonly {Infrastructure}.BeanMethod Method = {Description(method, index, isClosed: true)};");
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

    private bool CanCall(WrappedMethod method) => method.IsReachable && method.Symbol.Signature().All(type => type.CanBeBoxed() && TypeNames.CanName(type, _compilation));

    private string Description(WrappedMethod method, int index, bool isClosed)
    {
        var symbol = method.Symbol;
        var generic = Angled(symbol.TypeArguments);
        string Route(IMethodSymbol route) => isClosed
            ? Calls.Unpack(symbol, arguments => $"(({TypeNames.Of(route.ContainingType)})__t).{TypeNames.Identifier(route.Name)}{generic}({arguments})")
            : "null";

        return $"new({index}, {Literals.Of(symbol.Name.Substring(symbol.Name.LastIndexOf('.') + 1))})" + With(
            Assign("Bindings", method.Bindings.Select(binding => Literals.New(binding, _compilation))),
            Flag("IsAsync", Calls.IsAwaited(symbol)),
            Flag("IsOverridden", method.IsOverridden),
            method.IsExposed ? $"Class = {TypeNames.TypeOf(symbol.Root().ContainingType, _compilation)}" : null,
            isClosed ? $"Invoke = {Calls.Unpack(symbol, arguments => method.IsOverridden ? $"(({Subclass})__t).__Base{index}{generic}({arguments})" : file.Use(symbol, arguments))}" : null,
            Assign("Routes", method.Routes.Select(route => $"({TypeOf(route.ContainingType)}, {Route(route)})")),
            symbol.EventParameter() is { } payload ? $"Observer = ({payload.Ordinal}, [{List(isClosed ? symbol.Parameters.Select(p => TypeOf(p.Type)) : [])}])" : null);
    }

    // Its fields are set before the base constructor runs, which may call a method that it overrides.
    private void EmitSubclass()
    {
        var interfaces = LeftOut.Select(member => ", " + TypeNames.Of(member.ContainingType)).Distinct();
        var parameters = bean.Parameters.Count == 0 ? "" : ", " + Declare(bean.Parameters);
        code.Gap();
        if (bean.Class.HasRequiredMembers())
        {
            code.Line($"[method: {SetsRequiredMembers}]");
        }

        using var block = code.Block(
            $"private sealed class {Subclass}({Reference} __reference{parameters}) : {TypeNames.Of(bean.Class)}({Pass(bean.Parameters)}){string.Concat(interfaces)}");
        if (bean.Delegate is { } inner)
        {
            code.Line($"private readonly {TypeNames.Of(inner.Type)} __d = __{inner.Ordinal};");
            foreach (var member in bean.Class.InstanceMembers().Where(member => member.IsAbstract).Concat(LeftOut))
            {
                var via = member.ContainingType.TypeKind == TypeKind.Interface ? member : Implemented[member.Root()].First();
                if (via.ContainingType.IsDisposal())
                {
                    // Phased disposes the delegate itself.
                    code.Line($"{_forwarder.Header(member)} {(via.Name == "Dispose" ? "{ }" : "=> default;")}");
                    continue;
                }

                _forwarder.Forward(member, $"(({TypeNames.Of(via.ContainingType)})__d)", via);
            }

            return;
        }

        code.Line($"private readonly {Reference} __r = __reference;");
        foreach (var (method, index) in bean.Methods.Select((method, index) => (method.Symbol, index, method.IsOverridden)).Where(m => m.IsOverridden).Select(m => (m.Symbol, m.index)))
        {
            code.Line($"{_forwarder.Header(method)} {Calls.Pack(method, $"__Method{index}", Calls.IsAwaited(method), ", this")}");
            code.Line($"public {Returns(method)} __Base{index}{Angled(method.TypeParameters)}({Declare(method.Parameters)}){Where(method.TypeParameters)} => base.{Name(method)}({Pass(method.Parameters)});");
        }
    }

    private void EmitProxy(INamedTypeSymbol type, string name)
    {
        var isClass = type.TypeKind == TypeKind.Class;
        var interfaces = Proxies.Interfaces(type, _compilation).ToList();
        code.Gap();
        using var block = code.Block($"private sealed class {name} : {List((isClass ? [type, .. interfaces] : interfaces).Select(TypeNames.Of))}, {Infrastructure}.IBeanProxy");
        code.Line($"private {Reference} __r;");
        code.Line($"{Reference} {Infrastructure}.IBeanProxy.Reference => __r;");
        if (isClass)
        {
            // No constructor or finalizer of the user's class runs on a proxy.
            var arguments = List(Proxies.Constructor(type, _compilation)!.Parameters.Select(p => $"default({TypeNames.Of(p.Type)})"));
            code.Line($"{(type.HasRequiredMembers() ? $"[{SetsRequiredMembers}] " : "")}private {name}() : base({arguments}) {{ }}");
            code.Line($"public static object __Create({Reference} r) {{ var proxy = ({name}){CompilerServices}.RuntimeHelpers.GetUninitializedObject(typeof({name})); "
                + "global::System.GC.SuppressFinalize(proxy); proxy.__r = r; return proxy; }");
        }
        else
        {
            code.Line($"public static object __Create({Reference} r) => new {name} {{ __r = r }};");
        }

        foreach (var member in Members.Contract(interfaces).Concat(isClass ? type.InstanceMembers().Where(m => Proxies.IsForwarded(m, _compilation)) : []))
        {
            EmitProxyMember(member);
        }
    }

    private void EmitProxyMember(ISymbol member)
    {
        var index = bean.Methods.ToList().FindIndex(method => CanCall(method) && (method.Routes.Exists(member.IsSame) || method.Symbol.Root().IsSame(member.Root())));
        if (index >= 0)
        {
            code.Line($"{_forwarder.Header(member)} {Calls.Pack((IMethodSymbol)member, $"__Method{index}", Calls.IsAwaited(bean.Methods[index].Symbol))}");
        }
        else if (member.ContainingType.IsDisposal())
        {
            var call = $"__r.Target<{TypeNames.Of(member.ContainingType)}>().{member.Name}()";
            code.Line($"{_forwarder.Header(member)} {(member.Name == "Dispose" ? $"{{ if (__r.ForwardsDisposal) {call}; }}" : $"=> __r.ForwardsDisposal ? {call} : default;")}");
        }
        else
        {
            // A decorator has only the interface. That of a property may lack an accessor, which then goes to the instance.
            var via = member.ContainingType.TypeKind == TypeKind.Class ? Implemented[member.Root()].FirstOrDefault() ?? member : member;
            _forwarder.Forward(member, $"__r.Target<{TypeNames.Of(via.ContainingType)}>()", via, $"__r.Target<{TypeNames.Of(member.ContainingType)}>()");
        }
    }
}
