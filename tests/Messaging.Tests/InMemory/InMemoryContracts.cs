using Phased.Testing;

namespace Phased.Tests.Services.InMemory;

public sealed class InMemoryDeliveryTests : DeliveryContract<BrokerInMemory>;

public sealed class InMemoryFormatTests : FormatContract<BrokerInMemory>;

public sealed class InMemoryDeadLetterTests : DeadLetterContract<BrokerInMemory>;

/// <summary>It stands in for a RabbitMQ whose address is not even set.</summary>
public sealed class BrokerInMemory : TestBroker
{
    private readonly InMemoryBroker _broker = new();

    public override Task ConnectAsync() => Task.CompletedTask;

    public override void AddTo(EventsBuilder events, Action<MessagingOptions> configure) => events.UseInMemoryBroker(_broker).AddRabbitMq(configure);

    public override void Move(RouteOptions route) => route.Exchange = OtherPlace;

    public override Task CleanUpAsync(IReadOnlySet<string> services) => Task.CompletedTask;
}
