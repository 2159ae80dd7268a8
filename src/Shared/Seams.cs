namespace Phased;

/// <summary>The types in <c>Phased.Extensibility</c> through which packages plug in. They may change in any release.</summary>
internal static class Seams
{
    public const string DiagnosticId = "PHD9001";
}
