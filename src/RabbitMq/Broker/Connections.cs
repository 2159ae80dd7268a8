using System.Diagnostics;
using System.Net.Security;
using Microsoft.Extensions.DependencyInjection;
using RabbitMQ.Client;

namespace Phased;

/// <summary>Opens channels to the broker: on new connections if the options name it, and else on the application's.</summary>
internal sealed class Connections(RabbitMqOptions options, IServiceProvider root)
{
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(2);

    /// <summary>
    /// For a channel that consumes. Otherwise it would take on a registered connection's concurrency, which mixes deliveries
    /// up.
    /// </summary>
    public static CreateChannelOptions InOrder =>
        new(publisherConfirmationsEnabled: false, publisherConfirmationTrackingEnabled: false, consumerDispatchConcurrency: 1);

    /// <summary>Aborts even a closed channel: only that keeps a recovering connection from bringing it back.</summary>
    public static Task CloseAsync(IChannel? channel) => CloseAsync(channel, closing => closing.AbortAsync());

    public static Task CloseAsync(IConnection? connection) => CloseAsync(connection, closing => closing.AbortAsync(LongestClose));

    /// <summary>Runs something on a channel of its own, since the broker closes a channel at any refusal.</summary>
    public static async Task<T> OnSpareChannelAsync<T>(
        IConnection connection, CreateChannelOptions? channelOptions, Func<IChannel, Task<T>> use, CancellationToken token)
    {
        var channel = await connection.CreateChannelAsync(channelOptions, token).ConfigureAwait(false);
        try
        {
            return await use(channel).ConfigureAwait(false);
        }
        finally
        {
            await CloseAsync(channel).ConfigureAwait(false);
        }
    }

    public async Task<OpenChannel> OpenAsync(string purpose, CreateChannelOptions? channelOptions, CancellationToken token)
    {
        var own = await OpenOwnAsync(purpose, token).ConfigureAwait(false);
        try
        {
            var connection = own ?? root.GetRequiredService<IConnection>();
            return new(connection, await connection.CreateChannelAsync(channelOptions, token).ConfigureAwait(false), own);
        }
        catch
        {
            await CloseAsync(own).ConfigureAwait(false);
            throw;
        }
    }

    private static async Task CloseAsync<T>(T? resource, Func<T, Task> abort)
        where T : class, IAsyncDisposable
    {
        async Task AbortAndDisposeAsync()
        {
            await using (resource.ConfigureAwait(false))
            {
                await abort(resource).ConfigureAwait(false);
            }
        }

        try
        {
            if (resource is not null)
            {
                await AbortAndDisposeAsync().WaitAsync(LongestClose).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            // The broker ends it by itself, and whatever broke it has been reported.
            Trace.TraceInformation("A channel or connection to RabbitMQ did not close cleanly: {0}", exception.Message);
        }
    }

    /// <summary>
    /// The client's own recovery is off: it covers neither a broker that is down at start nor a channel that the broker closes.
    /// </summary>
    private async Task<IConnection?> OpenOwnAsync(string purpose, CancellationToken token)
    {
        if (options.Uri is not { } uri)
        {
            return null;
        }

        var factory = new ConnectionFactory
        {
            Uri = uri,
            ClientProvidedName = $"{options.Service}: {purpose}",
            AutomaticRecoveryEnabled = false,
            RequestedConnectionTimeout = TimeSpan.FromSeconds(10),

            // Above this the client closes the connection, so a message that is too large could never be moved aside.
            MaxInboundMessageBodySize = int.MaxValue,
        };

        // Given a URI, the client would accept a certificate that was issued to any host.
        factory.Ssl.AcceptablePolicyErrors = SslPolicyErrors.None;
        return await factory.CreateConnectionAsync(token).ConfigureAwait(false);
    }
}
