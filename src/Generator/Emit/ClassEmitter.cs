using static Phased.Generator.Code;
using static Phased.Generator.ObserverCode;

namespace Phased.Generator;

/// <summary>
/// Writes a static class for each class with observers. <c>Register</c> adds the observers that run on the class itself.
/// <c>Describe</c> adds its instance observers to a site, which may be a subclass's in another assembly.
/// </summary>
internal sealed class ClassEmitter(ClassModel model)
{
    private const string Template = "Class";

    private readonly ObserverEmitter[] _observers = [.. model.Observers.Select((observer, number) => new ObserverEmitter(model, observer, number))];

    public bool HasRegister => model.IsRegistered && (model.IsConcrete || model.Observers.Any(o => o.IsStatic));

    /// <summary>The generic classes that are closed at run time.</summary>
    public IEnumerable<(string Name, int Arity)> Templates =>
        _observers.Where(o => o.HasTemplate).Select(o => (Name: $"{model.Host}.{o.Template}", o.Arity))
            .Append((Name: $"{model.Host}.{Template}", Arity: HasRegister && model.HasTemplate ? model.TypeParameters.Count : 0))
            .Where(template => template.Arity > 0);

    public static string Emit(AssemblyModel assembly, EquatableArray<ClassModel> classes)
    {
        var code = new CodeWriter();
        code.Gap();
        using (code.Block($"namespace {assembly.Namespace}"))
        {
            foreach (var model in classes)
            {
                new ClassEmitter(model).Emit(code);
            }
        }

        return code.ToString();
    }

    private void Emit(CodeWriter code)
    {
        code.Gap();
        code.Line(CodeWriter.NotBrowsable);
        code.Line(Generated);
        using (code.Block($"{(model.IsInheritable && model.HasInstanceObservers ? "public" : "internal")} static class {model.Host}"))
        {
            if (HasRegister)
            {
                EmitRegister(code);
                EmitClass(code);
            }

            if (model.HasInstanceObservers)
            {
                EmitDescribe(code);
            }

            foreach (var observer in _observers)
            {
                observer.Emit(code);
            }
        }
    }

    private void EmitRegister(CodeWriter code)
    {
        var arity = model.TypeParameters.Count;
        using (code.Block($"internal static void Register({Definitions} observers)"))
        {
            code.Initializer(
                $"{Infrastructure}.ObserverSite site = new {Infrastructure}.ObserverSite(observers, "
                + $"{(arity == 0 ? "DescribeClass()" : $"new {Infrastructure}.ObserverClass({model.TypeOf})")})",
                [
                    $"Transactional = {model.Transactional ?? "null"}",
                    arity == 0 ? null : model.HasTemplate ? $"Template = typeof({Template}{Unbound(arity)})" : "DescribeHidden = DescribeClass",
                    arity > 0 && model.IsConcrete ? $"Describe = {GeneratedNames.Describe}" : null,
                ]);
            foreach (var observer in _observers.Where(o => o.Observer.IsStatic))
            {
                code.Line($"site.Add({observer.Define}(site));");
            }

            if (model.IsConcrete)
            {
                code.Line($"{GeneratedNames.Describe}(site);");
            }
        }
    }

    private void EmitDescribe(CodeWriter code)
    {
        code.Gap();
        using (code.Block($"public static void {GeneratedNames.Describe}({Infrastructure}.ObserverSite site)"))
        {
            foreach (var observer in _observers.Where(o => !o.Observer.IsStatic))
            {
                var guard = observer.Observer.OverrideId is { } id ? $"if (!site.IsOverridden({Literals.Of(id)})) " : "";
                code.Line($"{guard}site.Add({observer.Define}(site));");
            }

            if (model.DescribeBase is not null)
            {
                foreach (var id in model.Overrides)
                {
                    code.Line($"site.Override({Literals.Of(id)});");
                }

                code.Line($"{model.DescribeBase};");
            }
        }
    }

    private void EmitClass(CodeWriter code)
    {
        code.Gap();
        if (!model.HasTemplate)
        {
            var isGeneric = model.TypeParameters.Count > 0;
            using (code.Block($"private static {Infrastructure}.ObserverClass DescribeClass({(isGeneric ? "global::System.Type type" : "")})"))
            {
                EmitConstructors(code, isGeneric ? "type" : model.TypeOf);
            }

            return;
        }

        using (code.Block(
            $"internal sealed class {Template}{Angled(model.TypeParameters)} : {Infrastructure}.ClassTemplate{Constraints(model.TypeParameters)}"))
        using (code.Block($"public override {Infrastructure}.ObserverClass Describe()"))
        {
            code.RefuseManaged(model.TypeParameters);
            EmitConstructors(code, $"typeof({model.Type})");
        }
    }

    // Like the container, it takes the longest constructor that it can satisfy. The shortest is left to report what is missing.
    private void EmitConstructors(CodeWriter code, string typeOf)
    {
        var calls = model.Constructors.Select((constructor, i) => new CallSite(constructor, $"c{i}_")).ToList();
        var choices = new List<string>();
        foreach (var call in calls)
        {
            call.DeclareMember(code, $"Constructor({model.TypeOf}", model.TypeParameters.Count > 0 ? typeOf : null);
            call.DeclareServices(code);
            var arguments = call.Arguments("services");
            var create = call.IsHidden ? call.CallHidden("null", arguments) : $"new {model.Type}({List(arguments)})";
            var condition = string.Join(" && ", call.Dependencies.Select(dependency => $"{dependency}.CanResolve(services)"));
            choices.Add(choices.Count == calls.Count - 1 ? create : $"{condition} ? {create}");
        }

        code.Initializer(
            $"return new {Infrastructure}.ObserverClass({typeOf})",
            calls.Count == 0 ? [] : [calls[calls.Count - 1].DependenciesAssignment, $"Create = services => {string.Join(" : ", choices)}"]);
    }
}
