namespace Phased.Tests.Services.RabbitMq;

/// <summary>A test that stops its broker.</summary>
public abstract class PrivateBrokerTest : BrokerTest
{
    protected PrivateServer Broker { get; private set; } = null!;

    protected override async Task<string> FindBrokerAsync() => (Broker = Own(await PrivateServer.CreateAsync(Server.RabbitMq))).Address;
}
