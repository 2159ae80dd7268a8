using Confluent.Kafka;
using Confluent.Kafka.Admin;

namespace Phased.Tests.Services.Kafka;

public sealed class KafkaDeliveryTests : DeliveryContract<AnyKafka>;

public sealed class KafkaFormatTests : FormatContract<AnyKafka>;

public sealed class KafkaDeadLetterTests : DeadLetterContract<AnyKafka>;

public sealed class KafkaCrashTests : CrashContract<AnyKafka>;

public sealed class KafkaRestartTests : RestartContract<MockKafka>;

/// <summary>A mock cluster that one test has to itself.</summary>
public class MockKafka() : RealBroker("kafka"), IRestartable
{
    public MockCluster Mock { get; private set; } = null!;

    public override Task ConnectAsync()
    {
        Mock = new();
        Address = Mock.Address;
        return Task.CompletedTask;
    }

    public override void Move(RouteOptions route) => route.Topic = OtherPlace;

    public Task KillAsync() => Task.Run(Mock.GoDown);

    public Task StartAsync() => Task.Run(Mock.ComeUp);

    public override Task CleanUpAsync(IReadOnlySet<string> services) => Task.Run(() => Mock?.Dispose());
}

/// <summary>The cluster whose bootstrap servers are in PHASED_KAFKA, or else a mock.</summary>
public class AnyKafka : MockKafka
{
    protected static readonly string? Real = Environment.GetEnvironmentVariable("PHASED_KAFKA") is { Length: > 0 } servers ? servers : null;

    public override async Task ConnectAsync()
    {
        if (Real is null)
        {
            await base.ConnectAsync();
            return;
        }

        // As many partitions as the mock's topics have.
        Address = Real;
        using var admin = NewAdmin();
        await admin.CreateTopicsAsync([new TopicSpecification { Name = Place, NumPartitions = 4, ReplicationFactor = -1 }]);
    }

    public override async Task CleanUpAsync(IReadOnlySet<string> services)
    {
        if (Real is null)
        {
            await base.CleanUpAsync(services);
            return;
        }

        // A group goes with the last topic that it has offsets for.
        using var admin = NewAdmin();
        var topics = admin.GetMetadata(Deadline.Limit).Topics.Select(topic => topic.Topic);
        await admin.DeleteTopicsAsync(topics.Where(topic => topic.StartsWith(Place, StringComparison.Ordinal)));
    }

    public IAdminClient NewAdmin() => new AdminClientBuilder(new AdminClientConfig { BootstrapServers = Address }).Build();
}

/// <summary>The cluster whose bootstrap servers are in PHASED_KAFKA.</summary>
public sealed class RealKafka : AnyKafka
{
    public override Task ConnectAsync()
    {
        Assert.SkipWhen(Real is null, "PHASED_KAFKA is not set. Set it to the bootstrap servers of a Kafka on which tests may create topics.");
        return base.ConnectAsync();
    }
}
