using System.Net;
using System.Net.Sockets;
using Npgsql;

namespace Phased.Tests.Support;

/// <summary>Stands between a client and the test's PostgreSQL, and can cut the connection in place of the reply to a commit, or go silent.</summary>
public sealed class Relay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly NpgsqlConnectionStringBuilder _server;
    private int _repliesToDrop;
    private volatile int _silences;

    public Relay(string connectionString)
    {
        _server = new(connectionString);
        _listener.Start();
        ConnectionString = new NpgsqlConnectionStringBuilder(connectionString)
        {
            Host = "127.0.0.1",
            Port = ((IPEndPoint)_listener.LocalEndpoint).Port,
            SslMode = SslMode.Disable,
            GssEncryptionMode = GssEncryptionMode.Disable,
        }.ConnectionString;
        _ = AcceptAsync();
    }

    public string ConnectionString { get; }

    public void DropNextCommitReply() => _repliesToDrop = 1;

    /// <summary>The connections that are open now pass nothing on any more, and are not closed. New ones work.</summary>
    public void SilenceOpenConnections() => _silences++;

    public void Dispose()
    {
        using var connection = new NpgsqlConnection(ConnectionString);
        NpgsqlConnection.ClearPool(connection);
        _listener.Dispose();
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = ServeAsync(await _listener.AcceptSocketAsync());
        }
    }

    private async Task ServeAsync(Socket client)
    {
        using (client)
        {
            using var server = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            await server.ConnectAsync(_server.Host!, _server.Port);
            await Task.WhenAny(CopyAsync(client, server, isReply: false), CopyAsync(server, client, isReply: true));
        }
    }

    private async Task CopyAsync(Socket from, Socket to, bool isReply)
    {
        var (buffer, silences) = (new byte[16384], _silences);
        while (await from.ReceiveAsync(buffer) is > 0 and var length)
        {
            if (isReply && buffer.AsSpan(0, length).IndexOf("COMMIT\0"u8) >= 0 && Interlocked.Exchange(ref _repliesToDrop, 0) == 1)
            {
                return;
            }

            await to.SendAsync(buffer.AsMemory(0, silences == _silences ? length : 0));
        }
    }
}
