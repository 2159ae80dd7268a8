using static Phased.Generator.Code;

namespace Phased.Generator.Injection;

/// <summary>What the assembly's module lists.</summary>
internal sealed record ModuleModel(EquatableArray<(string Name, int Arity)> Definitions, EquatableArray<Mention> Mentions, string Outline);

/// <summary>Writes the assembly's <c>BeanModule</c>, and <c>AddBeans</c>.</summary>
internal static class ModuleEmitter
{
    public static string EmitModule(AssemblyModel assembly, ModuleModel module)
    {
        const string Module = Infrastructure + ".BeanModule";
        var code = new CodeWriter();
        code.Gap();
        code.Line($"[assembly: {Module}Attribute(typeof(global::{assembly.Namespace}.Module), {Literals.Of(module.Outline)})]");
        code.Gap();
        using (code.Block($"namespace {assembly.Namespace}"))
        {
            code.Line(CodeWriter.NotBrowsable);
            code.Line(Generated);
            using var type = code.Block($"public sealed class Module : {Module}");
            code.Line($"public override {Module}[] References() => [{List(assembly.References.Select(reference => reference.Module))}];");
            code.Line(
                "public override global::System.Type[] MentionedTypes() => "
                + $"[{List(module.Mentions.Select(mention => $"typeof({mention.Type})"))}];");
            Override(code, $"DescribeBeans(global::System.Collections.Generic.ICollection<{Infrastructure}.BeanDefinition> beans)",
                module.Definitions.Select(d => $"beans.Add({d.Name}.__Define());"));
            Override(code, $"NameTypeArguments({Module} module)",
                module.Mentions.Select(m => m.ValueArguments).OfType<string>().Distinct().Select(list => $"module.Instantiate<{list}>();"));

            // The NativeAOT compiler follows MakeGenericType over type parameters, and passes over arguments that break a constraint.
            var byArity = module.Definitions.Where(d => d.Arity is > 0 and <= AssemblyReader.MostTypeArguments)
                .GroupBy(d => d.Arity, d => d.Name);
            foreach (var group in byArity)
            {
                var parameters = Enumerable.Range(1, group.Key).Select(i => $"T{i}").ToList();
                var closing = $"{Unbound(group.Key)}).MakeGenericType({List(parameters.Select(parameter => $"typeof({parameter})"))})";
                Override(code, $"Instantiate<{List(parameters)}>()",
                    group.Select(name => $"global::System.Activator.CreateInstance(typeof({name}{closing});"));
            }
        }

        return code.ToString();
    }

    /// <summary>It is embedded, so a project that sees another's internals still has only its own.</summary>
    public static string EmitAddBeans(AssemblyModel assembly)
    {
        var code = new CodeWriter();
        code.Gap();
        code.Line("/// <summary>Adds Phased's beans to a service collection.</summary>");
        code.Line("[global::Microsoft.CodeAnalysis.Embedded]");
        code.Line(Generated);
        using (code.Block("internal static class PhasedBeanServiceCollectionExtensions"))
        {
            code.Line(
                "/// <summary>Adds the event bus and the beans, "
                + "of this project and of every project and package that it references.</summary>");
            code.Line("/// <param name=\"services\">The application's services.</param>");
            code.Line("/// <param name=\"configure\">Changes the options of the bus.</param>");
            code.Line("public static global::Phased.EventsBuilder AddBeans(");
            using var method = code.Block(
                "    this global::Microsoft.Extensions.DependencyInjection.IServiceCollection services, "
                + "global::System.Action<global::Phased.EventOptions>? configure = null)");
            code.Line($"var events = {KnownNames.AddEvents}(services, configure);");
            if (assembly.HasHttpScopes)
            {
                code.Line($"global::{Marks.HttpScopes}.Add(services);");
            }

            code.Line($"return {Infrastructure}.BeanModule.Add(events, new global::{assembly.Namespace}.Module());");
        }

        return code.ToString();
    }

    private static void Override(CodeWriter code, string signature, IEnumerable<string> statements)
    {
        code.Gap();
        using var block = code.Block($"public override void {signature}");
        statements.ToList().ForEach(code.Line);
    }
}
