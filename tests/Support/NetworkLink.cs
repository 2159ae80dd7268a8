using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace Phased.Tests.Support;

/// <summary>Forwards connections from a port of its own to the test's server, and can fail as a network does.</summary>
public sealed class NetworkLink : IDisposable
{
    public const string Host = "127.0.0.1";

    private readonly TcpListener _listener = new(IPAddress.Parse(Host), 0);
    private readonly ConcurrentDictionary<Connection, bool> _connections = new();
    private readonly ConcurrentDictionary<Interruption, bool> _silences = new();
    private readonly ConcurrentDictionary<Interruption, bool> _refusals = new();
    private readonly string _serverHost;
    private readonly int _serverPort;

    public NetworkLink(string serverHost, int serverPort)
    {
        (_serverHost, _serverPort) = (serverHost, serverPort);
        _listener.Start();
        Port = ((IPEndPoint)_listener.LocalEndpoint).Port;
        _ = Task.Run(AcceptAsync);
    }

    public int Port { get; }

    /// <summary>
    /// Until the result is disposed nothing passes, in old connections or new ones, and neither end learns that the other has
    /// closed. Then all that was held back arrives.
    /// </summary>
    public IDisposable Silence() => new Interruption(_silences);

    /// <summary>Closes every connection, and each new one until the result is disposed.</summary>
    public IDisposable Refuse()
    {
        var refusal = new Interruption(_refusals);
        CloseConnections();
        return refusal;
    }

    public void CloseConnections()
    {
        foreach (var connection in _connections.Keys)
        {
            connection.Dispose();
        }
    }

    public void Dispose()
    {
        _listener.Dispose();
        Refuse();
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
        client.NoDelay = true;
        using var connection = new Connection(client, new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true });
        _connections[connection] = true;
        try
        {
            if (_refusals.IsEmpty)
            {
                await WaitOutSilenceAsync();
                await connection.Server.ConnectAsync(_serverHost, _serverPort);
                await Task.WhenAny(CopyAsync(client, connection.Server), CopyAsync(connection.Server, client));
                await WaitOutSilenceAsync();
            }
        }
        finally
        {
            _connections.TryRemove(connection, out _);
        }
    }

    private async Task CopyAsync(Socket from, Socket to)
    {
        var buffer = new byte[16384];
        while (await from.ReceiveAsync(buffer.AsMemory()) is > 0 and var length)
        {
            await WaitOutSilenceAsync();
            await to.SendAsync(buffer.AsMemory(0, length));
        }
    }

    private async Task WaitOutSilenceAsync()
    {
        while (!_silences.IsEmpty)
        {
            await Task.WhenAll(_silences.Keys.Select(silence => silence.Ended));
        }
    }

    private sealed record Connection(Socket Client, Socket Server) : IDisposable
    {
        public void Dispose()
        {
            Client.Dispose();
            Server.Dispose();
        }
    }

    /// <summary>It is in the set until it is disposed, so several can overlap.</summary>
    private sealed class Interruption : IDisposable
    {
        private readonly ConcurrentDictionary<Interruption, bool> _current;
        private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Interruption(ConcurrentDictionary<Interruption, bool> current)
        {
            _current = current;
            current[this] = true;
        }

        public Task Ended => _ended.Task;

        public void Dispose()
        {
            _current.TryRemove(this, out _);
            _ended.TrySetResult();
        }
    }
}
