using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>Connects when the host starts, and stops receiving when it stops. Publishing goes on until the bus has drained.</summary>
internal sealed class RabbitMqLifetime(Transport transport) : IHostedService, IAsyncDisposable, IDisposable
{
    private static readonly TimeSpan LongestStart = TimeSpan.FromSeconds(10);

    private QueueReader[] _readers = [];

    /// <summary>Waits for one try, so that the queues exist once the host has started, and a broker that is down holds nothing up.</summary>
    public async Task StartAsync(CancellationToken cancellationToken)
    {
        _readers =
        [
            .. from subscription in Subscription.AllOf(transport)
               group subscription by subscription.Options.EveryInstance into sharing
               select new QueueReader(transport, transport.Topology.QueueFor([.. sharing], everyInstance: sharing.Key)),
        ];
        var firstTries = Task.WhenAll(_readers.Append<Link>(transport.Sender).Select(link => link.Start()));
        await firstTries.WaitAsync(LongestStart, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.WhenAll(_readers.Select(reader => reader.StopAsync(cancellationToken)));

    public ValueTask DisposeAsync() => new(Task.WhenAll(_readers.Select(reader => reader.DisposeAsync().AsTask())));

    public void Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();
}
