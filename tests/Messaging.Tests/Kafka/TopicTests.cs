using Confluent.Kafka;
using Confluent.Kafka.Admin;

namespace Phased.Tests.Services.Kafka;

/// <summary>The mock's topics have no settings, and cannot be changed.</summary>
public sealed class TopicTests : KafkaTest<RealKafka>
{
    [Fact]
    public async Task Start_DeadLetterTopicIsMissing_CreatesOneThatKeepsItsRecordsUntilTheyAreDiscarded()
    {
        var dead = $"{Broker.Place}.warehouse.dead";
        using var admin = Broker.NewAdmin();
        var warehouse = await StartWarehouseAsync();
        await ProduceAsync(Broker.Place, Record("<order/>"));
        await warehouse.UntilLoggedAsync(206);
        Assert.Single(await ReadAllAsync(dead));

        await warehouse.Broker.DiscardAsync(1, _ => { }, default);

        var settings = Assert.Single(await admin.DescribeConfigsAsync([new ConfigResource { Type = ResourceType.Topic, Name = dead }]));
        Assert.Equal("-1", settings.Entries["retention.ms"].Value);
        Assert.Empty(await ReadAllAsync(dead));
    }

    [Fact]
    public async Task Publish_LargerThanTheTopicTakes_FailsAloneWithAdvice()
    {
        using var admin = Broker.NewAdmin();
        await admin.CreateTopicsAsync([new() { Name = Broker.OtherPlace, NumPartitions = 1, Configs = new() { ["max.message.bytes"] = "5000" } }]);
        var shop = await StartShopAsync(o => o.Publish<OrderPlaced>(Broker.Move));

        await shop.FireAsync([new OrderPlaced(-1, new string('x', 6_000)), .. Orders(50)]);
        await shop.StopAsync();

        Assert.Contains("raise the topic's max.message.bytes", Assert.Single(shop.Ears.Failures).Exception.Message);
        Assert.Equal(50, (await ReadAllAsync(Broker.OtherPlace)).Count);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Receive_APartitionIsAdded_ReadsItFromItsStart(bool everyInstance)
    {
        using var admin = Broker.NewAdmin();
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(everyInstance: everyInstance));
        await ProduceAsync(Broker.Place, Record(CloudEvent(1).Note));
        await warehouse.Ears.UntilCommittedAsync(1);

        await admin.CreatePartitionsAsync([new PartitionsSpecification { Topic = Broker.Place, IncreaseTo = 5 }]);
        await Deadline.UntilAsync(() => Task.Run(() => admin.GetMetadata(Broker.Place, Deadline.Limit).Topics[0].Partitions.Count == 5));
        await ProduceAsync(new TopicPartition(Broker.Place, 4), Record(CloudEvent(2).Note));

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal([1, 2], warehouse.Ears.Orders);
    }
}
