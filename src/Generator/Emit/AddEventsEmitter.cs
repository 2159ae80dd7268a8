using static Phased.Generator.Code;

namespace Phased.Generator;

/// <summary>Writes <c>AddEvents</c>. It is embedded, so a project that sees another's internals still has only its own.</summary>
internal static class AddEventsEmitter
{
    public static string Emit(AssemblyModel assembly)
    {
        var code = new CodeWriter();
        code.Gap();
        code.Line("/// <summary>Adds Phased to a service collection.</summary>");
        code.Line("[global::Microsoft.CodeAnalysis.Embedded]");
        code.Line(Generated);
        using (code.Block($"internal static class {KnownNames.AddEventsClass}"))
        {
            code.Line("/// <summary>");
            code.Line("/// Adds the event bus, with the observers of this project and of every project and package that it references.");
            code.Line("/// Calling it again, from any project, adds only what is new.");
            code.Line("/// </summary>");
            code.Line("/// <param name=\"services\">The application's services.</param>");
            code.Line("/// <param name=\"configure\">Changes the options.</param>");
            code.Line("public static global::Phased.EventsBuilder AddEvents(");
            code.Line("    this global::Microsoft.Extensions.DependencyInjection.IServiceCollection services,");
            using (code.Block("    global::System.Action<global::Phased.EventOptions>? configure = null)"))
            {
                code.Line(
                    $"return {Infrastructure}.EventRegistration.Add(services, configure, "
                    + $"new global::{assembly.Namespace}.{GeneratedNames.Module}());");
            }
        }

        return code.ToString();
    }
}
