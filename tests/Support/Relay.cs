using System.Data.Common;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;
using MySqlConnector;
using Npgsql;

namespace Phased.Tests.Support;

/// <summary>Where a connection breaks, in one round trip.</summary>
public enum Cut
{
    BeforeRequest,
    InRequest,
    BeforeReply,
    InReply,

    /// <summary>The client is cut off, and its request reaches the server only at <see cref="Relay.DeliverHeldAsync"/>.</summary>
    RequestHeld,
}

/// <summary>Stands between a client and the test's PostgreSQL, MariaDB or MySQL, and can cut a connection at a chosen request, or go silent.</summary>
public sealed partial class Relay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly TaskCompletionSource _release = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _released = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Store _store;
    private volatile DnsEndPoint? _server;
    private Plan? _plan;
    private volatile int _silences;

    public Relay(TestDatabase database)
    {
        _store = database.Store;
        _listener.Start();
        LeadTo(database.ConnectionString);
        var port = ((IPEndPoint)_listener.LocalEndpoint).Port;
        ConnectionString = _store == Store.Postgres
            ? new NpgsqlConnectionStringBuilder(database.ConnectionString)
            {
                Host = "127.0.0.1",
                Port = port,
                SslMode = SslMode.Disable,
                GssEncryptionMode = GssEncryptionMode.Disable,
            }.ConnectionString
            : new MySqlConnectionStringBuilder(database.ConnectionString)
            {
                Server = "127.0.0.1",
                Port = (uint)port,
                SslMode = MySqlSslMode.None,

                // A cut would leave an XA transaction prepared, with its locks, until somebody ended it by hand.
                UseXaTransactions = false,
            }.ConnectionString;
        _ = Task.Run(AcceptAsync);
    }

    /// <summary>Raised with the text of each request, before it is passed on.</summary>
    public event Action<string>? Requested;

    public string ConnectionString { get; }

    public static bool IsCommit(string request) => Commit().IsMatch(request);

    /// <summary>Cuts the connection at the next request that matches, in place of any cut that is still to come.</summary>
    /// <param name="cut">Where.</param>
    /// <param name="matches">Given the text of each request.</param>
    /// <param name="meanwhile">Runs before the client learns of the cut.</param>
    public void CutNext(Cut cut, Predicate<string> matches, Func<Task>? meanwhile = null) => _plan = new(cut, matches, meanwhile);

    /// <summary>Returns whether a cut was still to come.</summary>
    public bool CancelCut() => Interlocked.Exchange(ref _plan, null) is not null;

    /// <summary>Sends the request that was held, and finishes when the server has answered it.</summary>
    public Task DeliverHeldAsync()
    {
        _release.TrySetResult();
        return _released.Task.WithDeadline();
    }

    /// <summary>New connections go to that server. With null they are closed at once.</summary>
    public void LeadTo(string? connectionString)
    {
        var settings = new DbConnectionStringBuilder { ConnectionString = connectionString };
        _server = connectionString is null ? null : new(
            (string)settings[_store == Store.Postgres ? "Host" : "Server"], int.Parse((string)settings["Port"], CultureInfo.InvariantCulture));
    }

    /// <summary>The connections that are open now pass nothing on any more, and are not closed. New ones work.</summary>
    public void SilenceOpenConnections() => _silences++;

    /// <summary>Closes the connections that wait in the driver's pool.</summary>
    public void ClearPool()
    {
        if (_store == Store.Postgres)
        {
            using var connection = new NpgsqlConnection(ConnectionString);
            NpgsqlConnection.ClearPool(connection);
        }
        else
        {
            using var connection = new MySqlConnection(ConnectionString);
            MySqlConnection.ClearPool(connection);
        }
    }

    public void Dispose()
    {
        _release.TrySetResult();
        ClearPool();
        _listener.Dispose();
    }

    [GeneratedRegex(@"\bcommit\b", RegexOptions.IgnoreCase)]
    private static partial Regex Commit();

    private static async Task EndWithAsync(Plan plan, Socket client)
    {
        await (plan.Meanwhile?.Invoke() ?? Task.CompletedTask);
        client.Dispose();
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
        using var link = new Link(client, new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true }, _silences);
        client.NoDelay = true;
        if (_server is { } server)
        {
            await link.Server.ConnectAsync(server);
            await Task.WhenAny(CopyRequestsAsync(link), CopyRepliesAsync(link));
        }
    }

    private async Task CopyRequestsAsync(Link link)
    {
        var buffer = new byte[65536];
        while (await link.Client.ReceiveAsync(buffer) is > 0 and var length)
        {
            var request = buffer.AsMemory(0, link.Silences == _silences ? length : 0);
            var plan = link.Plan = TakePlanFor(Encoding.Latin1.GetString(request.Span));
            switch (plan?.Cut)
            {
                case Cut.BeforeRequest or Cut.InRequest:
                    await link.Server.SendAsync(request[..(plan.Cut == Cut.InRequest ? length / 2 : 0)]);
                    await EndWithAsync(plan, link.Client);
                    return;
                case Cut.RequestHeld:
                    await EndWithAsync(plan, link.Client);
                    await _release.Task;
                    await link.Server.SendAsync(request);
                    await _released.Task;
                    return;
                default:
                    await link.Server.SendAsync(request);
                    break;
            }
        }
    }

    private async Task CopyRepliesAsync(Link link)
    {
        var buffer = new byte[65536];
        while (await link.Server.ReceiveAsync(buffer) is > 0 and var length)
        {
            var reply = buffer.AsMemory(0, link.Silences == _silences ? length : 0);
            switch (link.Plan)
            {
                case { Cut: Cut.BeforeReply or Cut.InReply } plan:
                    await link.Client.SendAsync(reply[..(plan.Cut == Cut.InReply ? length / 2 : 0)]);
                    await EndWithAsync(plan, link.Client);
                    return;
                case { Cut: Cut.RequestHeld }:
                    _released.TrySetResult();
                    return;
                default:
                    await link.Client.SendAsync(reply);
                    break;
            }
        }
    }

    private Plan? TakePlanFor(string request)
    {
        Requested?.Invoke(request);
        return _plan is { } plan && plan.Matches(request) && Interlocked.CompareExchange(ref _plan, null, plan) == plan ? plan : null;
    }

    private sealed record Plan(Cut Cut, Predicate<string> Matches, Func<Task>? Meanwhile);

    private sealed record Link(Socket Client, Socket Server, int Silences) : IDisposable
    {
        public Plan? Plan { get; set; }

        public void Dispose()
        {
            Client.Dispose();
            Server.Dispose();
        }
    }
}
