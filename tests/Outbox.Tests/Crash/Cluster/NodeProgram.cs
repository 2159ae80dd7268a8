namespace Phased.Outbox.Tests.Crash;

/// <summary>A build of <c>tests/Outbox.Node</c>.</summary>
internal sealed record NodeProgram(string Path, bool IsRelease)
{
    public static NodeProgram Today { get; } =
        new(Repository.PathOf($"tests/Outbox.Node/{OutputFolder}/Outbox.Node.dll"), IsRelease: false);

    /// <summary>The build on a release's packages, which <c>tests/Compatibility/run</c> makes. Otherwise null.</summary>
    public static NodeProgram? Release { get; } =
        Environment.GetEnvironmentVariable("PHASED_RELEASED_NODE") is { Length: > 0 } path ? new(path, IsRelease: true) : null;

    private static string OutputFolder =>
        System.IO.Path.GetRelativePath(Repository.PathOf("tests/Outbox.Tests"), AppContext.BaseDirectory);
}
