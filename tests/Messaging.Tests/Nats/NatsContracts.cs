using NATS.Client.Core;
using NATS.Client.JetStream;

namespace Phased.Tests.Services.Nats;

public sealed class NatsDeliveryTests : DeliveryContract<SharedNats>;

public sealed class NatsFormatTests : FormatContract<SharedNats>;

public sealed class NatsDeadLetterTests : DeadLetterContract<SharedNats>;

public sealed class NatsCrashTests : CrashContract<SharedNats>;

public sealed class NatsRestartTests : RestartContract<PrivateNats>;

public class SharedNats() : RealBroker("nats")
{
    public override Task ConnectAsync()
    {
        Address = Servers.Require(Server.Nats);
        return Task.CompletedTask;
    }

    public override void Move(RouteOptions route) => route.SubjectPrefix = OtherPlace;

    public override async Task CleanUpAsync(IReadOnlySet<string> services)
    {
        if (Address.Length == 0)
        {
            return;
        }

        await using var connection = new NatsConnection(new() { Url = Address });
        var jetStream = new NatsJSContext(connection);

        // The list has a name twice if another test creates a stream between two of its pages.
        foreach (var stream in await jetStream.ListStreamNamesAsync().Where(name => name.Contains(Place)).Distinct().ToListAsync())
        {
            await jetStream.DeleteStreamAsync(stream);
        }
    }
}

public sealed class PrivateNats : SharedNats, IRestartable
{
    private PrivateServer? _server;

    public override async Task ConnectAsync() => Address = (_server = await PrivateServer.CreateAsync(Server.Nats)).Address;

    public Task KillAsync() => _server!.KillAsync();

    public Task StartAsync() => _server!.StartAsync();

    public override Task CleanUpAsync(IReadOnlySet<string> services) => _server?.DisposeAsync().AsTask() ?? Task.CompletedTask;
}
