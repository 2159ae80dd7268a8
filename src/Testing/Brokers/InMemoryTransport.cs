using Phased.Messaging;

namespace Phased.Testing;

/// <summary>One service's connection to an <see cref="InMemoryBroker"/>.</summary>
internal sealed class InMemoryTransport(InMemoryBroker broker, BrokerDriver driver) : IMessageTransport
{
    private readonly InMemoryDeadLetters _deadLetters = broker.DeadLettersOf($"{driver.Name}/{driver.ConsumerName}");

    public Task KeepSendingAsync(BrokerLink link)
    {
        link.OnReady();
        return Task.Delay(Timeout.Infinite, link.Stopping);
    }

    public ValueTask<bool> SendAsync(TransportMessage message, CancellationToken cancellationToken)
    {
        broker.Add(message);
        return ValueTask.FromResult(true);
    }

    public async Task ReceiveAsync(SubscriptionSet subscriptions, IMessageHandler handler, BrokerLink link)
    {
        var queue = new InMemoryQueue(driver.Name, subscriptions);
        broker.Declare(queue);
        link.OnDeclared();
        await handler.WhenOpenAsync().WaitAsync(link.Stopping).ConfigureAwait(false);
        link.OnReady();
        await new InMemoryConsumer(broker, queue, handler, _deadLetters).RunAsync(link).ConfigureAwait(false);
    }

    public Task<long> CountDeadLettersAsync(CancellationToken cancellationToken) => Task.FromResult<long>(_deadLetters.Count);

    public Task<IDeadLetterBatch> TakeDeadLettersAsync(int most, CancellationToken cancellationToken) => Task.FromResult(_deadLetters.Take(most));
}
