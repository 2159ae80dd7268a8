using System.Diagnostics;

namespace Phased.Tests.Services;

/// <summary>An instance of a service in another process. Its program says what the arguments are.</summary>
public sealed class WorkerProcess(params string[] arguments) : IAsyncDisposable
{
    private readonly Process _process = Process.Start(
        new ProcessStartInfo(Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet", [Path.Combine(AppContext.BaseDirectory, "Messaging.Worker.dll"), .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        })!;

    // A test may still be waiting for the end when it disposes the process, and the output allows one reader.
    private Task<string>? _exit;

    /// <summary>Returns true when the process has printed the line, and false if it ends first.</summary>
    public async Task<bool> PrintsAsync(string wanted)
    {
        while (await _process.StandardOutput.ReadLineAsync().WithDeadline(wanted) is { } line)
        {
            if (line == wanted)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Waits for the process to end, and returns the rest of what it printed.</summary>
    public Task<string> ExitAsync() => _exit ??= ReadRestAsync();

    public async Task KillAsync()
    {
        _process.Kill();
        await ExitAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await KillAsync();
        _process.Dispose();
    }

    private async Task<string> ReadRestAsync()
    {
        await _process.WaitForExitAsync().WithDeadline();
        return await _process.StandardOutput.ReadToEndAsync();
    }
}
