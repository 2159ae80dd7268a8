using System.Text;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// The one connection of a transport: its own if the options name a server, and else the application's. The client reconnects
/// it.
/// </summary>
[SuppressMessage("Design", "CA2213", Justification = "The token source holds no handle and no timer.")]
internal sealed class Connection : IAsyncDisposable
{
    private readonly NatsConnection? _own;
    private volatile CancellationTokenSource _lost = new();

    public Connection(NatsOptions options, IServiceProvider root)
    {
        _own = options is { Url: null, ClientOptions: null } ? null : new(SettingsOf(options));
        Client = _own ?? root.GetService<INatsConnection>() ?? root.GetRequiredService<INatsClient>().Connection;
        JetStream = new NatsJSContext(Client);
        Client.ConnectionDisconnected += OnDisconnectedAsync;
    }

    public INatsConnection Client { get; }

    public INatsJSContext JetStream { get; }

    /// <summary>The most bytes that the server takes in a message, with its headers.</summary>
    public int MaxPayload => Client.ServerInfo?.MaxPayload ?? 0;

    public static IOException Lost() => new("The connection to the server is lost, and the client has not got it back yet.");

    /// <summary>Returns a token that is cancelled when the connection is next lost. It throws if there is none to be had now.</summary>
    public async ValueTask<CancellationToken> OpenAsync(CancellationToken token)
    {
        var lost = _lost.Token;
        if (Client.ConnectionState == NatsConnectionState.Reconnecting)
        {
            throw Lost();
        }

        if (Client.ConnectionState != NatsConnectionState.Open)
        {
            await Client.ConnectAsync().AsTask().WaitAsync(token).ConfigureAwait(false);
        }

        return lost;
    }

    public ValueTask DisposeAsync()
    {
        Client.ConnectionDisconnected -= OnDisconnectedAsync;
        return _own?.DisposeAsync() ?? ValueTask.CompletedTask;
    }

    /// <summary>The client must neither hide a server that is down at the start, nor ever give up.</summary>
    private static NatsOpts SettingsOf(NatsOptions options)
    {
        var settings = options.ClientOptions ?? new()
        {
            Name = options.Service,
            PingInterval = TimeSpan.FromSeconds(10),
            ReconnectWaitMin = TimeSpan.FromMilliseconds(250),
            ReconnectWaitMax = TimeSpan.FromSeconds(2),
        };
        return settings with
        {
            Url = options.Url ?? settings.Url,
            RetryOnInitialConnect = false,
            MaxReconnectRetry = -1,
            IgnoreAuthErrorAbort = true,

            // ASCII, the client's default, would make question marks of a neighbour's text.
            HeaderEncoding = settings.HeaderEncoding is ASCIIEncoding ? Encoding.UTF8 : settings.HeaderEncoding,
        };
    }

    private ValueTask OnDisconnectedAsync(object? sender, NatsEventArgs args)
    {
        // What waits for the token must not run on the client's loop of events.
        _ = Interlocked.Exchange(ref _lost, new()).CancelAsync();
        return ValueTask.CompletedTask;
    }
}
