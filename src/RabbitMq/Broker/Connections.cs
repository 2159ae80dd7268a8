using System.Net.Security;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using RabbitMQ.Client;

namespace Phased;

/// <summary>Gives connections to the broker: new ones if the options name it, and else the application's.</summary>
internal sealed class Connections(IOptions<RabbitMqOptions> options, IServiceProvider root)
{
    public IConnection OfApplication => root.GetRequiredService<IConnection>();

    /// <summary>Returns a connection that the caller must close, or null if the application's is to be used.</summary>
    public async Task<IConnection?> OpenOwnAsync(string purpose, CancellationToken token)
    {
        if (options.Value.Uri is not { } uri)
        {
            return null;
        }

        var factory = new ConnectionFactory
        {
            Uri = uri,
            ClientProvidedName = $"{options.Value.Service}: {purpose}",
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
