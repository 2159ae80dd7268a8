using System.Diagnostics;

namespace Phased.Outbox.Tests;

/// <summary>A process of <c>tests/Outbox.Node</c>.</summary>
public sealed class Node : IDisposable
{
    private readonly Process _process;

    public Node(Access access, string role, string connectionString)
    {
        var output = Path.GetRelativePath(Repository.PathOf("tests/Outbox.Tests"), AppContext.BaseDirectory);
        var program = Repository.PathOf(Path.Combine("tests/Outbox.Node", output, "Outbox.Node.dll"));
        string[] arguments = [program, access.ToString(), role, connectionString];
        _process = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
        Ready = _process.StandardOutput.ReadLineAsync();
    }

    public Task Ready { get; }

    public bool HasExited => _process.HasExited;

    public static async Task RunAsync(Access access, string role, string connectionString)
    {
        using var node = new Node(access, role, connectionString);
        await node._process.WaitForExitAsync().WithDeadline();
        Assert.Equal(0, node._process.ExitCode);
    }

    /// <summary>Sends SIGKILL.</summary>
    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }
}
