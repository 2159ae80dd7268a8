using System.Diagnostics;
using Phased.Tests.Support;

namespace Phased.Docs.Tests;

public sealed class QuickstartTests
{
    [Fact]
    public async Task Run_PrintsWhatThePhasesPageShows()
    {
        string[] arguments = [Path.Combine(AppContext.BaseDirectory, "Quickstart.dll")];
        using var process = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardOutput = true })!;
        var output = (await process.StandardOutput.ReadToEndAsync().WithDeadline()).ReplaceLineEndings("\n");
        await process.WaitForExitAsync();

        Assert.Equal(0, process.ExitCode);
        Assert.Contains($"```text\n{output}```", File.ReadAllText(Repository.PathOf("docs/phases.md")));
    }
}
