using System.Diagnostics;
using Xunit;

namespace Phased.Tests.Support;

/// <summary>A server that one test may stop and start. It keeps its port and data until it is disposed.</summary>
public sealed class PrivateServer : IAsyncDisposable
{
    private readonly string _folder = Directory.CreateTempSubdirectory("phased-server-").FullName;
    private readonly int? _postgresPort;

    private PrivateServer(Server kind, int? postgresPort = null) => (Kind, _postgresPort) = (kind, postgresPort);

    public Server Kind { get; }

    /// <summary>The connection string or URI.</summary>
    public string Address { get; private set; } = "";

    /// <summary>Starts a new server. Skips the test wherever tests on the shared server of this kind skip.</summary>
    public static Task<PrivateServer> CreateAsync(Server kind)
    {
        Servers.Require(kind);
        return StartNewAsync(new(kind));
    }

    /// <summary>Starts a PgBouncer before the PostgreSQL at a port on loopback.</summary>
    public static Task<PrivateServer> CreatePgBouncerAsync(int postgresPort) => StartNewAsync(new(Server.PgBouncer, postgresPort));

    /// <summary>Starts it again, and returns when it takes connections.</summary>
    public Task StartAsync() => RunAsync("start");

    /// <summary>Shuts it down cleanly.</summary>
    public Task StopAsync() => RunAsync("stop");

    /// <summary>Ends it as a crash would.</summary>
    public Task KillAsync() => RunAsync("kill");

    public Task<string> RabbitMqCtlAsync(params string[] arguments) => RunAsync("rabbitmqctl", ["--", .. arguments]);

    public async ValueTask DisposeAsync() => await RunAsync("remove");

    private static async Task<PrivateServer> StartNewAsync(PrivateServer server)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "eng/servers needs Linux.");
        try
        {
            var prefix = $"export {Servers.VariableOf(server.Kind)}=";
            var exports = (await server.RunAsync("start")).Split('\n');
            server.Address = exports.Single(line => line.StartsWith(prefix, StringComparison.Ordinal))[prefix.Length..].Trim('\'');
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    private async Task<string> RunAsync(string command, params string[] more)
    {
        string[] arguments = [Repository.PathOf("eng/servers"), command, "--dir", _folder, Servers.NameOf(Kind), .. more];
        var start = new ProcessStartInfo("bash", arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        if (_postgresPort is { } port)
        {
            start.Environment[Servers.VariableOf(Server.Postgres)] = $"Host=127.0.0.1;Port={port}";
        }

        using var process = Process.Start(start)!;
        var streams = await Task.WhenAll(process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        await process.WaitForExitAsync();
        return process.ExitCode == 0 ? streams[0] : throw new InvalidOperationException($"eng/servers {command} failed: {streams[1]}");
    }
}
