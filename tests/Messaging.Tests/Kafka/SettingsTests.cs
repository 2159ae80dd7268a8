using Confluent.Kafka;
using Microsoft.Extensions.Options;

namespace Phased.Tests.Services.Kafka;

public sealed class SettingsTests : KafkaTest<AnyKafka>
{
    private static readonly Dictionary<string, Action<KafkaOptions>> Faults = new()
    {
        ["BootstrapServers is not set"] = o => o.BootstrapServers = null,
        ["Topic is 'orders and more'"] = o => o.Topic = "orders and more",
        ["Topic is '..'"] = o => o.Topic = "..",
        ["Topic is ''"] = o => o.Topic = null!,
        ["Service is ''"] = o => o.Service = null!,
        ["Subscribe<OrderPlaced>: Topic is '^orders.*'"] = o => o.Subscribe<OrderPlaced>(s => s.Topic = "^orders.*"),
        ["Publish<OrderPlaced>: Exchange is set"] = o => o.Publish<OrderPlaced>(p => p.Exchange = "orders"),
        ["which holds this service's dead letters"] = o => o.Publish<OrderPlaced>(p => p.Topic = $"{o.Topic}.shop.dead"),
        ["Producer: acks is '1'"] = o => o.Client.Acks = Acks.Leader,
        ["Producer: enable.idempotence is 'False'"] = o => o.Producer.EnableIdempotence = false,
        ["Producer: partitioner is 'random'"] = o => o.Producer.Partitioner = Partitioner.Random,
        ["Producer: transactional.id is 'shop'"] = o => o.Producer.TransactionalId = "shop",
        ["Producer: dotnet.producer.enable.delivery.reports is 'False'"] = o => o.Producer.EnableDeliveryReports = false,
        ["Consumer: group.id is 'mine'"] = o => o.Consumer.GroupId = "mine",
        ["Consumer: enable.auto.offset.store is 'True'"] = o => o.Consumer.EnableAutoOffsetStore = true,
        ["Consumer: auto.offset.reset is 'latest'"] = o => o.Consumer.AutoOffsetReset = AutoOffsetReset.Latest,
        ["Consumer: isolation.level is 'read_uncommitted'"] = o => o.Consumer.IsolationLevel = IsolationLevel.ReadUncommitted,
        ["ConfigureConsumer sets a handler"] = o => o.ConfigureConsumer = builder => builder.SetPartitionsLostHandler((_, _) => { }),
    };

    [Fact]
    public Task Start_InvalidSetting_FailsWithItsName() => Assert.AllAsync(Faults, async fault =>
    {
        var failure = await Assert.ThrowsAsync<OptionsValidationException>(() => StartShopAsync(more: With(fault.Value)));

        Assert.Contains(fault.Key, failure.Message, StringComparison.OrdinalIgnoreCase);
    });

    [Fact]
    public void Group_OfOtherTopicsAndServices_IsNeverTheSame()
    {
        string GroupOf(string topic, string service) => Build(service, _ => { }, With(o => o.Topic = topic)).Broker.Driver.ConsumerName;

        Assert.Equal("phased.shop", GroupOf("phased", "shop"));
        Assert.Equal("phased.Shop-Api-09083b1d", GroupOf("phased", "Shop.Api"));
        Assert.Distinct([GroupOf("a.b", "c"), GroupOf("a", "b.c"), GroupOf("a", "b-c"), GroupOf("a", "b c"), GroupOf("b", "b-c")]);
    }

    [Fact]
    public async Task Start_OnlyAProducerIsRegistered_SendsThroughItReadsFromItsClusterAndLeavesItOpen()
    {
        var partitioned = NewGate();
        using var producer = new ProducerBuilder<byte[], byte[]>(new ProducerConfig { BootstrapServers = Broker.Address, EnableIdempotence = true })
            .SetDefaultPartitioner((_, _, _, _) =>
            {
                partitioned.TrySetResult();
                return 0;
            })
            .Build();
        var shop = await StartShopAsync(
            o =>
            {
                o.Publish<ParcelPacked>();
                o.Subscribe<ParcelPacked>();
            },
            Registering(producer));

        await shop.FireAsync(new ParcelPacked("a", 1));
        await shop.Ears.UntilCommittedAsync(2);
        await shop.DisposeAsync();

        Assert.True(partitioned.Task.IsCompleted);
        Assert.Equal(PersistenceStatus.Persisted, (await producer.ProduceAsync(Broker.Place, new() { Value = [] }).WithDeadline()).Status);
    }

    [Fact]
    public async Task Start_RegisteredProducerIsNotIdempotent_Fails()
    {
        using var producer = new ProducerBuilder<byte[], byte[]>(new ProducerConfig { BootstrapServers = Broker.Address }).Build();

        var failure = await Assert.ThrowsAsync<OptionsValidationException>(() => StartShopAsync(more: Registering(producer)));

        Assert.Contains("in the registered producer, enable.idempotence is not set", failure.Message);
    }

    [Fact]
    public async Task Start_ClientConfigIsRegistered_BuildsEveryClientFromItWithTheHooks()
    {
        var (producer, consumer) = (NewName(), NewName());
        var registered = new ClientConfig { BootstrapServers = Broker.Address, ClientId = "ours", StatisticsIntervalMs = 100 };

        await StartWarehouseAsync(more: Registering(registered) + With(o =>
        {
            o.ConfigureProducer = builder => builder.SetErrorHandler((_, _) => { }).SetStatisticsHandler((client, _) => producer.TrySetResult(client.Name));
            o.ConfigureConsumer = builder => builder.SetErrorHandler((_, _) => { }).SetStatisticsHandler((client, _) => consumer.TrySetResult(client.Name));
        }));

        Assert.StartsWith("ours#producer", await producer.Task.WithDeadline());
        Assert.StartsWith("ours#consumer", await consumer.Task.WithDeadline());
    }

    [Fact]
    public async Task Start_MessageMaxBytesIsRaisedForAllClients_StillReads()
    {
        var warehouse = await StartWarehouseAsync(more: With(o => o.Client.MessageMaxBytes = 20_000_000));

        await ProduceAsync(Broker.Place, Record(CloudEvent(1).Note));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Empty(warehouse.Broker.Problems);
    }

    private static TaskCompletionSource<string> NewName() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    private static Action<EventsBuilder> Registering<T>(T service)
        where T : class => events => events.AddKafka(o => o.BootstrapServers = null).Services.AddSingleton(service);
}
