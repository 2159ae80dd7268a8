using System.Diagnostics;

namespace Phased.Tests.RabbitMq;

/// <summary>An instance of the warehouse in another process.</summary>
public sealed class WorkerProcess(params string[] arguments) : IAsyncDisposable
{
    private readonly Process _process = Process.Start(
        new ProcessStartInfo(Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet", [Path.Combine(AppContext.BaseDirectory, "RabbitMq.Worker.dll"), .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        })!;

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
    public async Task<string> ExitAsync()
    {
        await _process.WaitForExitAsync().WithDeadline();
        return await _process.StandardOutput.ReadToEndAsync();
    }

    public async ValueTask DisposeAsync()
    {
        _process.Kill();
        await ExitAsync();
        _process.Dispose();
    }
}
