using Microsoft.CodeAnalysis.Diagnostics;

namespace Phased.Generator;

/// <summary>Reads the MSBuild properties that <c>Phased.Events.targets</c> shows to the compiler.</summary>
internal static class BuildProperties
{
    public static bool? BuildFlag(this AnalyzerConfigOptions options, string name) =>
        options.TryGetValue("build_property." + name, out var text) && bool.TryParse(text, out var value) ? value : null;
}
