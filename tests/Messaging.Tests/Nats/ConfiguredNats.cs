using System.Diagnostics;

namespace Phased.Tests.Services.Nats;

/// <summary>A server of one test, with settings that the test writes.</summary>
public sealed class ConfiguredNats : SharedNats
{
    private const string Program = "/usr/sbin/nats-server";
    private const string Listening = "Listening for client connections on ";

    private DirectoryInfo? _folder;
    private Process? _process;

    public string Folder => _folder!.FullName;

    public override Task ConnectAsync()
    {
        Servers.Require(Server.Nats);
        Assert.SkipUnless(File.Exists(Program), $"There is no {Program}. Install Debian's nats-server.");
        _folder = Directory.CreateTempSubdirectory("phased-nats-");
        return Task.CompletedTask;
    }

    /// <summary>Starts it, in the place of the one that runs: at the same address, and with what that had stored.</summary>
    public async Task StartAsync(string settings)
    {
        await KillAsync();
        var port = Address.Length == 0 ? -1 : new Uri(Address).Port;
        await File.WriteAllTextAsync(Path.Combine(Folder, "server.conf"), $"host: 127.0.0.1\nport: {port}\n{settings}\n");
        _process = Process.Start(new ProcessStartInfo(Program, ["--config", "server.conf"]) { WorkingDirectory = Folder, RedirectStandardError = true })!;

        var log = "";
        while (!log.Contains(Listening))
        {
            log += '\n' + (await _process.StandardError.ReadLineAsync().WithDeadline() ?? throw new InvalidOperationException($"The server has ended: {log}"));
        }

        Address = $"nats://{log.Split(Listening)[1]}";

        // It would stand still once the pipe is full.
        _ = _process.StandardError.ReadToEndAsync();
    }

    public override async Task CleanUpAsync(IReadOnlySet<string> services)
    {
        await KillAsync();
        _folder?.Delete(recursive: true);
    }

    private async Task KillAsync()
    {
        using var process = Interlocked.Exchange(ref _process, null);
        process?.Kill();
        await (process?.WaitForExitAsync() ?? Task.CompletedTask);
    }
}
