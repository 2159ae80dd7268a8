using Microsoft.Extensions.Hosting;

namespace Phased.Messaging;

/// <summary>
/// Connects to a broker when the host starts, receives once the application has started, and stops receiving when the host stops.
/// Publishing goes on until the bus has drained.
/// </summary>
/// <typeparam name="TOptions">Tells the services of one broker from those of another.</typeparam>
internal sealed class Inbound<TOptions> : IHostedLifecycleService, IAsyncDisposable, IDisposable
{
    private static readonly TimeSpan LongestStart = TimeSpan.FromSeconds(10);

    private readonly Outbound<TOptions> _outbound;
    private readonly ApplicationStart _start;
    private readonly SharedStop _stop = new();

    // Made late, because subscriptions build the application's contexts.
    private readonly Lazy<Receivers> _receivers;

    public Inbound(Outbound<TOptions> outbound, IServiceProvider root)
    {
        (_outbound, _start) = (outbound, new(root));
        _receivers = new(() => new(outbound.Broker, outbound.Transport, root));
        Admin = new(outbound.Broker, outbound.Transport, outbound.Sender.Link, _receivers);
    }

    public MessageBroker Admin { get; }

    private IEnumerable<BrokerLink> Readers => _receivers.Value.All.Select(receiver => receiver.Link);

    public Task StartingAsync(CancellationToken cancellationToken)
    {
        _start.NoteHostIsStarting();
        return Task.CompletedTask;
    }

    /// <summary>
    /// Waits for one try, so that the topology exists once the host has started, and a broker that is down holds nothing up.
    /// </summary>
    public async Task StartAsync(CancellationToken cancellationToken)
    {
        List<BrokerLink> links = [.. Readers, _outbound.Sender.Link];
        links.ForEach(link => link.Start());
        var firstTries = Task.WhenAll(links.Select(link => link.Declared));
        await firstTries.WaitAsync(LongestStart, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        links.ForEach(link => link.ReportIfSilent());
        if (Readers.Any())
        {
            _ = _start.ExplainIfSlowAsync($"Messages from {_outbound.Broker.Driver.Name}", cancellationToken);
        }

        _start.WhenStarted(BeginReceiving);
    }

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => _stop.RunAsync(StopReceivingAsync, cancellationToken);

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public ValueTask DisposeAsync() => new(StopReceivingAsync(new CancellationToken(canceled: true)));

    public void Dispose() => DisposeAsync().Finish();

    private Task StopReceivingAsync(CancellationToken deadline) =>
        _receivers.IsValueCreated ? _receivers.Value.StopAsync(deadline) : Task.CompletedTask;

    /// <summary>
    /// Blocks for the round trips that attach the consumers, so that a host that has started is receiving, unless its database
    /// is away.
    /// </summary>
    private void BeginReceiving()
    {
        _receivers.Value.Open();
        var attached = Task.WhenAll(Readers.Where(link => link.Declared.IsCompleted).Select(link => link.Tried));
        Task.WaitAny([attached, _receivers.Value.Outages.First], LongestStart);
    }
}
