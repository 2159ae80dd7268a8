using static Phased.Generator.Code;
using static Phased.Generator.ObserverCode;

namespace Phased.Generator;

/// <summary>Writes the assembly's <c>EventModule</c>.</summary>
internal static class ModuleEmitter
{
    /// <summary>The JIT compiler's time grows faster than the length of a method.</summary>
    private const int StatementsInAMethod = 200;

    public static string Emit(AssemblyModel assembly, EquatableArray<ClassModel> classes, EquatableArray<KnownType> types)
    {
        IEnumerable<string> Of(KnownKind kind) => types.Where(type => type.Kind == kind).Select(type => type.Text);

        var emitters = classes.Select(model => (model.Host, Emitter: new ClassEmitter(model))).ToList();
        var durable = Array("string", Of(KnownKind.DurableEvent).Select(Literals.Of));
        var code = new CodeWriter();
        code.Gap();
        code.Line(
            $"[assembly: {Infrastructure}.EventModule(typeof(global::{assembly.Namespace}.{GeneratedNames.Module}), "
            + $"DurableEvents = {durable})]");
        code.Gap();
        using (code.Block($"namespace {assembly.Namespace}"))
        {
            code.Line(CodeWriter.NotBrowsable);
            code.Line(Generated);
            using (code.Block($"public sealed class {GeneratedNames.Module} : {Infrastructure}.EventModule"))
            {
                code.Initializer(
                    $"public override {Infrastructure}.EventModule[] References() => new {Infrastructure}.EventModule[]",
                    assembly.ReferencedModules);
                Override(
                    code, "DescribeObservers", Definitions, "observers",
                    [.. emitters.Where(e => e.Emitter.HasRegister).Select(e => $"{e.Host}.Register(observers);")]);
                Override(code, "DescribeTypes", $"{Infrastructure}.KnownTypes", "types",
                [
                    .. Of(KnownKind.Event).Select(type => $"types.AddEvent({type});"),
                    .. Of(KnownKind.ValueEvent).Select(type => $"types.AddValueEvent<{type}>();"),
                    .. Of(KnownKind.Qualifier).Select(type => $"types.AddQualifier({type});"),
                ]);
                Override(code, "NameTypeArguments", $"{Infrastructure}.EventModule", "module",
                [
                    .. Of(KnownKind.TypeArguments).Select(list => $"module.Instantiate<{list}>();"),
                    .. Of(KnownKind.Reflected).Select(type => $"global::System.GC.KeepAlive({type});"),
                ]);
                EmitInstantiate(code, emitters.SelectMany(e => e.Emitter.Templates));
            }
        }

        return code.ToString();
    }

    private static void Override(CodeWriter code, string name, string type, string parameter, List<string> statements)
    {
        var parts = statements.Select((statement, i) => (statement, i)).GroupBy(s => s.i / StatementsInAMethod, s => s.statement).ToList();
        Method(code, $"public override void {name}({type} {parameter})",
            parts.Count > 1 ? parts.Select(part => $"{name}{part.Key}({parameter});") : statements);
        foreach (var part in parts.Count > 1 ? parts : [])
        {
            Method(code, $"private static void {name}{part.Key}({type} {parameter})", part);
        }
    }

    // The NativeAOT compiler follows MakeGenericType over type parameters, and passes over arguments that break a constraint.
    private static void EmitInstantiate(CodeWriter code, IEnumerable<(string Name, int Arity)> templates)
    {
        foreach (var group in templates.Where(t => t.Arity <= TypeCollector.MostTypeArguments).GroupBy(t => t.Arity, t => t.Name).OrderBy(g => g.Key))
        {
            var parameters = Enumerable.Range(1, group.Key).Select(i => $"T{i}").ToList();
            var arguments = List(parameters.Select(parameter => $"typeof({parameter})"));
            Method(
                code,
                "[global::System.Diagnostics.CodeAnalysis.UnconditionalSuppressMessage(\"Trimming\", \"IL2091\", Justification = \"Never called.\")] "
                + $"public override void Instantiate<{List(parameters)}>()",
                group.Select(name => $"global::System.Activator.CreateInstance(typeof({name}{Unbound(group.Key)}).MakeGenericType({arguments}));"));
        }
    }

    private static void Method(CodeWriter code, string header, IEnumerable<string> statements)
    {
        code.Gap();
        using (code.Block(header))
        {
            foreach (var statement in statements)
            {
                code.Line(statement);
            }
        }
    }
}
