using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

public sealed class RabbitMqDeliveryTests : DeliveryContract<SharedRabbitMq>;

public sealed class RabbitMqFormatTests : FormatContract<SharedRabbitMq>;

public sealed class RabbitMqDeadLetterTests : DeadLetterContract<SharedRabbitMq>;

public sealed class RabbitMqCrashTests : CrashContract<SharedRabbitMq>;

public sealed class RabbitMqRestartTests : RestartContract<PrivateRabbitMq>;

public class SharedRabbitMq() : RealBroker("rabbitmq")
{
    public override Task ConnectAsync()
    {
        Address = Servers.Require(Server.RabbitMq);
        return Task.CompletedTask;
    }

    public override void Move(RouteOptions route) => route.Exchange = OtherPlace;

    public override async Task CleanUpAsync(IReadOnlySet<string> services)
    {
        if (Address.Length == 0)
        {
            return;
        }

        await using var connection = await new ConnectionFactory { Uri = new Uri(Address) }.CreateConnectionAsync();
        await using var channel = await connection.CreateChannelAsync();
        foreach (var queue in services.SelectMany(service => new[] { $"{Place}.{service}", $"{Place}.{service}.dead" }))
        {
            await channel.QueueDeleteAsync(queue, ifUnused: false, ifEmpty: false);
        }

        await channel.ExchangeDeleteAsync(Place);
        await channel.ExchangeDeleteAsync(OtherPlace);
    }
}

public sealed class PrivateRabbitMq : SharedRabbitMq, IRestartable
{
    private PrivateServer? _server;

    public override async Task ConnectAsync() => Address = (_server = await PrivateServer.CreateAsync(Server.RabbitMq)).Address;

    public async Task KillAsync()
    {
        // RabbitMQ saves its list of quorum queues a moment late. Killed before that, 3.10 drops a new queue's log, and it never has a leader again.
        await _server!.RabbitMqCtlAsync("eval", "[dets:sync(Table) || Table <- dets:all()], catch mnesia:sync_log(), ok.");
        await _server.KillAsync();
    }

    public Task StartAsync() => _server!.StartAsync();

    public override Task CleanUpAsync(IReadOnlySet<string> services) => _server?.DisposeAsync().AsTask() ?? Task.CompletedTask;
}
