using static Phased.Generator.Code;
using static Phased.Generator.ObserverCode;

namespace Phased.Generator;

/// <summary>Writes the method that defines one observer, with its template if it is generic and its accessor if it needs one.</summary>
internal sealed class ObserverEmitter(ClassModel owner, ObserverModel observer, int number)
{
    private const string ValueTask = "global::System.Threading.Tasks.ValueTask";

    private readonly TypeParameterModel[] _typeParameters = [.. owner.TypeParameters, .. observer.TypeParameters];
    private readonly CallSite _call = new(observer.Call);

    public ObserverModel Observer => observer;

    /// <summary>The name of the method that returns the definition.</summary>
    public string Define => $"Define{number}_{observer.Fingerprint}";

    public int Arity => _typeParameters.Length;

    public bool HasTemplate => Arity > 0 && !_call.IsHidden;

    /// <summary>The name of a generic observer's template, or of the method that stands in for it.</summary>
    public string Template => $"Observer{number}";

    private string Accessor => $"Accessor{number}";

    private string ReturnType => observer.Returns == ReturnKind.Void ? "void" : $"global::System.Threading.Tasks.{observer.Returns}";

    public void Emit(CodeWriter code)
    {
        code.Gap();
        using (code.Block($"private static {Infrastructure}.ObserverDefinition {Define}({Infrastructure}.ObserverSite site)"))
        {
            _call.DeclareMember(code, $"Method({owner.TypeOf}, {Literals.Of(observer.Name)}");
            if (Arity == 0)
            {
                EmitDefinition(code);
            }
            else
            {
                var open = HasTemplate
                    ? $"{owner.TypeOf}, typeof({Template}{Unbound(Arity)})"
                    : $"{_call.Member}, {observer.Event.Position}, {Template}";
                code.Initializer(
                    $"return new {Infrastructure}.GenericObserverDefinition(site, {open})",
                    Settings().Append(_call.ClosedDependenciesAssignment));
            }
        }

        if (HasTemplate)
        {
            EmitTemplate(code);
        }
        else if (Arity > 0)
        {
            code.Gap();
            var parameters = $"{Infrastructure}.ObserverSite site, {Infrastructure}.HiddenMember {_call.Member}";
            using (code.Block($"private static {Infrastructure}.ObserverDefinition {Template}({parameters})"))
            {
                EmitDefinition(code);
            }
        }

        if (observer.Call.Kind == CallKind.Accessor)
        {
            EmitAccessor(code);
        }
    }

    private void EmitTemplate(CodeWriter code)
    {
        code.Gap();
        var name = Template + Angled(_typeParameters);
        using (code.Block($"internal sealed class {name} : {Infrastructure}.ObserverTemplate<{observer.Event.Type}>{Constraints(_typeParameters)}"))
        using (code.Block($"public override {Infrastructure}.ObserverDefinition Define({Infrastructure}.ObserverSite site)"))
        {
            code.RefuseManaged(observer.TypeParameters);
            EmitDefinition(code);
        }
    }

    private void EmitDefinition(CodeWriter code)
    {
        _call.DeclareServices(code);
        var call = Call();
        var body = observer.Returns switch
        {
            ReturnKind.Void => $"{{ {call}; return default; }}",
            ReturnKind.Task => $"new {ValueTask}({call})",
            _ => call,
        };

        // A lambda, since a delegate to a static method goes through a thunk that shifts its arguments.
        var payload = _call.IsHidden ? "object" : observer.Event.Type;
        var modifier = _call.IsHidden || _call.Dependencies.Any() ? "" : "static ";
        code.Line(
            $"{Infrastructure}.ObserverMethod<{payload}> call = {modifier}(object target, {payload} payload, "
            + $"in {Infrastructure}.ObserverContext context) =>");
        code.Line($"    {body};");
        code.Initializer(
            _call.IsHidden
                ? $"return new {Infrastructure}.HiddenObserverDefinition({_call.Member}.TypeOf({observer.Event.Position}), call)"
                : $"return new {Infrastructure}.ObserverDefinition<{payload}>(call)",
            Settings().Append(_call.DependenciesAssignment));
    }

    private IEnumerable<string?> Settings() =>
    [
        "Class = site.Class",
        .. observer.Settings,
        _call.QualifiersAssignment(observer.Event),
        $"Transactional = {observer.Transactional ?? "site.Transactional"}",
    ];

    private string Call()
    {
        var arguments = _call.Arguments("context.Services");
        var typeArguments = Angled(observer.TypeParameters);
        var instance = $"{CompilerServices}.Unsafe.As<{owner.Type}>(target)";
        return observer.Call.Kind switch
        {
            CallKind.Direct =>
                $"{(observer.IsStatic ? owner.Type : instance)}.{TypeNames.Identifier(observer.Name)}{typeArguments}({List(arguments)})",
            CallKind.Accessor => $"{Accessor}{Angled(owner.TypeParameters)}.Call{typeArguments}"
                + $"({List(arguments.Prepend(observer.IsStatic ? "default" : owner.HiddenName is null ? instance : "target"))})",
            _ => $"{(observer.Returns == ReturnKind.Void ? "" : $"({ReturnType})")}{_call.CallHidden("target", arguments)}",
        };
    }

    // The runtime wants the type parameters of the class on the accessor's class, and those of the method on its method.
    private void EmitAccessor(CodeWriter code)
    {
        var target = owner.HiddenName is null ? owner.Type : $"[{CompilerServices}.UnsafeAccessorType({Literals.Of(owner.HiddenName)})] object";
        var parameters = observer.Call.Parameters.Select(p => $"{(p.IsIn ? "in " : "")}{p.Type} p{p.Position}").Prepend($"{target} target");
        var kind = $"{CompilerServices}.UnsafeAccessorKind.{(observer.IsStatic ? "StaticMethod" : "Method")}";
        code.Gap();
        using (code.Block($"private static class {Accessor}{Angled(owner.TypeParameters)}{Constraints(owner.TypeParameters)}"))
        {
            code.Line($"[{CompilerServices}.UnsafeAccessor({kind}, Name = {Literals.Of(observer.Name)})]");
            code.Line(
                $"public static extern {ReturnType} "
                + $"Call{Angled(observer.TypeParameters)}({List(parameters)}){Constraints(observer.TypeParameters)};");
        }
    }
}
