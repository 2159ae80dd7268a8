using Confluent.Kafka;
using Microsoft.Extensions.Logging;
using static Phased.Tests.Services.Kafka.MockCluster;

namespace Phased.Tests.Services.Kafka;

/// <summary>These make the cluster fail, so they always have a mock.</summary>
public sealed class PublishingFaultTests : KafkaTest<MockKafka>
{
    [Fact]
    public async Task Publish_TooFewReplicasForLong_ShowsThatAndThenStoresEachOnceInOrder()
    {
        var shop = await StartShopAsync(o => o.Publish<ParcelPacked>(p => p.Format = MessageFormat.PlainJson));
        Broker.Mock.Fail(Request.Produce, ErrorCode.NotEnoughReplicas, times: 10_000);

        await shop.FireAsync(Enumerable.Range(0, 20).Select(number => new ParcelPacked($"{number % 2}", number)));
        await shop.UntilTroubledAsync($"The topic {Broker.Place} has not confirmed a message");
        Broker.Mock.StopFailing(Request.Produce);
        await shop.StopAsync();

        var stored = (await ReadAllAsync(Broker.Place)).Select(record => System.Text.Json.JsonSerializer.Deserialize<ParcelPacked>(record.Message.Value)!);
        Assert.Equal(shop.Ears.Committed.Cast<ParcelPacked>().OrderBy(parcel => parcel.OrderKey), stored.OrderBy(parcel => parcel.OrderKey));
    }

    [Fact]
    public async Task Publish_TooLarge_FailsAloneWithAdvice()
    {
        var shop = await StartShopAsync(more: With(o => o.Producer.MessageMaxBytes = 2_000));

        await shop.FireAsync(new OrderPlaced(1, new string('x', 3_000)), new OrderPlaced(2));
        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        await shop.StopAsync();

        Assert.Contains("raise the topic's max.message.bytes", Assert.Single(shop.Ears.Failures).Exception.Message);
        Assert.Single(await ReadAllAsync(Broker.Place));
    }

    [Fact]
    public async Task Publish_TopicIsMissingAndCannotBeCreated_ShowsThatAndWaitsForIt()
    {
        Broker.Mock.SetError(Broker.Place, ErrorCode.UnknownTopicOrPart);

        // The client gives a message up when its topic has been missing for this long.
        var shop = await StartShopAsync(more: With(o => o.Producer.TopicMetadataPropagationMaxMs = 1));

        await shop.FireAsync(Orders(5));
        await shop.UntilTroubledAsync($"The topic {Broker.Place} does not exist");
        await shop.UntilLoggedAsync(203);
        Broker.Mock.SetError(Broker.Place, ErrorCode.NoError);

        await shop.UntilHealthyAsync();
        await shop.StopAsync();
        Assert.Equal(5, (await ReadAllAsync(Broker.Place)).Count);
        Assert.Empty(shop.Ears.Failures);
    }

    [Fact]
    public async Task Publish_NotAuthorised_FailsWithAdvice()
    {
        Broker.Mock.SetError(Broker.Place, ErrorCode.TopicAuthorizationFailed);
        var shop = await StartShopAsync();

        await shop.FireAsync(new OrderPlaced(1));

        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        Assert.Contains("Let this service write to the topic", Assert.Single(shop.Ears.Failures).Exception.Message);
    }

    [Theory]
    [InlineData(ErrorCode.MsgSizeTooLarge)] // It is the batch that is too large.
    [InlineData(ErrorCode.ClusterAuthorizationFailed)]
    [InlineData(ErrorCode.OutOfOrderSequenceNumber)] // This one is fatal to a producer.
    public async Task Publish_OneRequestFailsForGood_ItsMessagesAreSentAgain(ErrorCode error)
    {
        var warehouse = await StartWarehouseAsync();
        var shop = await StartShopAsync();
        Broker.Mock.Fail(Request.Produce, error);

        await shop.FireAsync(Orders(20));

        await warehouse.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == 20);
        await shop.UntilHealthyAsync();
        Assert.Empty(shop.Ears.Failures);
    }
}

/// <inheritdoc cref="PublishingFaultTests"/>
public sealed class ReceivingFaultTests : KafkaTest<MockKafka>
{
    [Theory]
    [InlineData(ErrorCode.TopicAuthorizationFailed, "not authorised for the topic", false)]
    [InlineData(ErrorCode.UnknownTopicOrPart, "does not exist", true)]
    public async Task Receive_OneTopicCannotBeUsed_ShowsThatUntilItIsMendedAndReadsTheOthers(ErrorCode error, string shown, bool everyInstance)
    {
        Broker.Mock.SetError(Broker.OtherPlace, error);
        var warehouse = await StartWarehouseAsync(
            o =>
            {
                o.Subscribe<OrderPlaced>(everyInstance: everyInstance);
                Broker.Move(o.Subscribe<PaymentTaken>(everyInstance: everyInstance));
            },
            With(o => o.Consumer.TopicMetadataRefreshIntervalMs = 500));
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(5));
        await warehouse.Ears.UntilCommittedAsync(5);
        Assert.Contains(shown, Assert.Single(warehouse.Broker.Problems).Cause);

        Broker.Mock.SetError(Broker.OtherPlace, ErrorCode.NoError);
        await warehouse.UntilHealthyAsync();
        await (await StartShopAsync(o => o.Publish<PaymentTaken>(Broker.Move))).FireAsync(new PaymentTaken(1));
        await warehouse.Ears.UntilAsync(ears => ears.Committed.Contains(new PaymentTaken(1)));
    }

    [Theory]
    [InlineData(Request.JoinGroup, ErrorCode.GroupAuthorizationFailed, "Group authorization failed")]
    [InlineData(Request.Fetch, ErrorCode.TopicAuthorizationFailed, "cannot be read")]
    public async Task Receive_MayNotJoinOrFetch_ShowsThatUntilItMay(Request request, ErrorCode error, string shown)
    {
        Broker.Mock.Fail(request, error, times: 10_000);
        var warehouse = await StartWarehouseAsync();

        await warehouse.UntilTroubledAsync(shown);
        Broker.Mock.StopFailing(request);

        await warehouse.UntilHealthyAsync();
        await (await StartShopAsync()).FireAsync(new OrderPlaced(1));
        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Fact]
    public async Task Receive_OnlyTheConsumerCannotConnect_ShowsWhy()
    {
        var warehouse = await StartWarehouseAsync(more: With(o => o.Consumer.SecurityProtocol = SecurityProtocol.Ssl));

        await warehouse.UntilTroubledAsync($"The consumer of the group {Broker.Place}.warehouse gets no answer (ssl://");
    }

    [Fact]
    public async Task Receive_DeadLetterIsTooLarge_ShortensItsCauseOrKeepsItsOffsetAndSaysSo()
    {
        var small = With(o => o.Producer.MessageMaxBytes = 2_000);
        var first = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), small);
        first.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 0 } ? throw new FormatException(new string('!', 3_000)) : Task.CompletedTask;

        await ProduceAsync(Broker.Place, Record(CloudEvent(0).Note), Record(new string('x', 3_000)), Record(CloudEvent(2).Note));

        await first.UntilTroubledAsync("Raise that topic's max.message.bytes");
        await first.Ears.UntilCommittedAsync(1);
        await first.UntilLoggedAsync(206);
        await first.StopAsync();
        Assert.Equal(1, await CommittedAsync());
        var second = await StartWarehouseAsync();
        await second.UntilLoggedAsync(206);
        var letters = await second.Broker.ListDeadLettersAsync(10, default);
        Assert.Equal(2, letters.Count);
        Assert.Equal(new string('!', 200), letters[0].Cause.Error);
        Assert.Equal(3_000, letters[1].Message.Body.Length);
    }
}

/// <inheritdoc cref="PublishingFaultTests"/>
public sealed class OutageTests : KafkaTest<MockKafka>
{
    [Fact]
    public async Task Receive_EveryInstanceAcrossAnOutage_SkipsNothing()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(everyInstance: true));
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(10));
        await warehouse.Ears.UntilCommittedAsync(10);

        Broker.Mock.GoDown();
        await shop.FireAsync(Orders(10, from: 10));
        await warehouse.UntilTroubledAsync("gets no answer");
        Broker.Mock.ComeUp();

        await warehouse.Ears.UntilCommittedAsync(20);
        await warehouse.UntilHealthyAsync();
        Assert.Equal(Enumerable.Range(0, 20), warehouse.Ears.Orders.Order());
    }

    [Fact]
    public async Task Start_TheGroupTakesLongToForm_ShowsNoProblem()
    {
        Broker.Mock.DelayFirstJoins(TimeSpan.FromSeconds(6));
        var warehouse = await StartWarehouseAsync(more: With(o => o.Consumer.SessionTimeoutMs = 45_000));

        await ProduceAsync(Broker.Place, Record(CloudEvent(1).Note));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Empty(warehouse.Logs.Problems);
    }
}

/// <inheritdoc cref="PublishingFaultTests"/>
public sealed class LostRecordTests : KafkaTest<MockKafka>
{
    [Fact]
    public async Task Start_UnreadRecordsHaveExpired_WarnsAndReadsTheRest()
    {
        var first = await StartWarehouseAsync();
        await ProduceAsync(Broker.Place, Record(CloudEvent(0).Note));
        await first.Ears.UntilCommittedAsync(1);
        await first.StopAsync();
        await ProduceAsync(Broker.Place, Record(CloudEvent(1).Note));
        await ProduceAsync(Broker.Place, Record(CloudEvent(2).Note));
        Broker.Mock.Expire(Broker.Place, before: 2);

        var second = await StartWarehouseAsync();

        await second.Ears.UntilCommittedAsync(1);
        Assert.Equal([2], second.Ears.Orders);
        Assert.Contains("Offset out of range", (await second.Logs.WaitForAsync(entry => entry.Level == LogLevel.Warning)).Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Topic_IsDeletedWhileInUse_ComesBackAndIsReadFromItsStart(bool everyInstance)
    {
        var warehouse = await StartWarehouseAsync(
            o => o.Subscribe<ParcelPacked>(everyInstance: everyInstance), With(o => o.Consumer.TopicMetadataRefreshIntervalMs = 500));
        var shop = await StartShopAsync(o => o.Publish<ParcelPacked>());
        await shop.FireAsync(Enumerable.Range(0, 10).Select(number => new ParcelPacked("a", number)));
        await warehouse.Ears.UntilCommittedAsync(10);

        Broker.Mock.Delete(Broker.Place);
        await shop.FireAsync(new ParcelPacked("a", 10), new ParcelPacked("a", 11));

        await warehouse.Ears.UntilCommittedAsync(12);
        Assert.Equal(Enumerable.Range(0, 12), warehouse.Ears.Committed.Cast<ParcelPacked>().Select(parcel => parcel.Number));
        await Task.WhenAll(shop.UntilHealthyAsync(), warehouse.UntilHealthyAsync());
    }

    [Fact]
    public async Task Topic_BeginsAnewBelowTheGroupsOffset_HasThatOffsetLowered()
    {
        await StartWarehouseAsync(o => o.Subscribe<ParcelPacked>(), With(o => o.Consumer.TopicMetadataRefreshIntervalMs = 500));
        var shop = await StartShopAsync(o => o.Publish<ParcelPacked>());
        await shop.FireAsync(Enumerable.Range(0, 10).Select(number => new ParcelPacked("a", number)));
        await Deadline.UntilAsync(async () => await CommittedAsync() == 10);

        Broker.Mock.Delete(Broker.Place);
        await shop.FireAsync(new ParcelPacked("a", 10), new ParcelPacked("a", 11));

        await Deadline.UntilAsync(async () => await CommittedIfTopicExistsAsync() == 2);
    }

    private async Task<long?> CommittedIfTopicExistsAsync()
    {
        try
        {
            return await CommittedAsync();
        }
        catch (TopicPartitionOffsetException)
        {
            return null;
        }
    }
}
