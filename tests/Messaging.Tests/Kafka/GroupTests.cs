using System.Collections.Concurrent;
using System.Text.Json;
using Confluent.Kafka;

namespace Phased.Tests.Services.Kafka;

public sealed class GroupTests : KafkaTest<AnyKafka>
{
    [Theory]
    [InlineData(PartitionAssignmentStrategy.Range)]
    [InlineData(PartitionAssignmentStrategy.CooperativeSticky)]
    public async Task Receive_AnInstanceJoinsAndAnotherLeaves_KeysKeepTheirOrderAcrossThem(PartitionAssignmentStrategy strategy)
    {
        var database = await CreateDatabaseAsync(Store.Postgres);
        var heard = new ConcurrentQueue<ParcelPacked>();
        var shop = await StartShopAsync(o => o.Publish<ParcelPacked>());
        Task<Service> JoinAsync()
        {
            var more = database.As<OutboxDb>() + With(o => o.Consumer.PartitionAssignmentStrategy = strategy);
            var instance = Build("warehouse", o => o.Subscribe<ParcelPacked>(concurrency: 4), more);
            instance.Ears.OnEvent = hearing => Task.Run(() => heard.Enqueue((ParcelPacked)hearing.Event));
            return instance.StartAsync();
        }

        var fired = 0;
        Task FireUntilAsync(Func<bool> isDone) => Deadline.UntilAsync(async () =>
        {
            await shop.FireAsync([.. Enumerable.Range(fired, 4).Select(number => new ParcelPacked($"{number % 16}", number))]);
            fired += 4;
            return isDone();
        });

        var first = await JoinAsync();
        await FireUntilAsync(() => first.Ears.Committed.Count >= 20);
        var second = await JoinAsync();
        await FireUntilAsync(() => second.Ears.Committed.Count >= 20);
        await first.StopAsync();
        await shop.FireAsync(new ParcelPacked("last", fired++));

        await Deadline.UntilAsync(() => Task.FromResult(heard.Count >= fired));
        Assert.Equal(Enumerable.Range(0, fired), heard.Select(parcel => parcel.Number).Order());
        Assert.Equal(heard.OrderBy(parcel => parcel.OrderKey).ThenBy(parcel => parcel.Number), heard.OrderBy(parcel => parcel.OrderKey));
    }

    [Fact]
    public async Task Receive_OneTransactionIsStillOpen_CommitsTheOffsetOnlyUpToItsMessage()
    {
        var gate = NewGate();
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 4));
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 3 } ? gate.Task : Task.CompletedTask;

        await ProduceAsync(Broker.Place, Enumerable.Range(0, 10).Select(number => Record(CloudEvent(number).Note)));

        await warehouse.Ears.UntilCommittedAsync(9);
        await Deadline.UntilAsync(async () => await CommittedAsync() >= 3);
        Assert.Equal(3, await CommittedAsync());
        gate.SetResult();
        await Deadline.UntilAsync(async () => await CommittedAsync() == 10);
    }

    [Fact]
    public async Task Receive_ObserverTakesLongerThanThePollInterval_StaysInTheGroupAndThenGoesOn()
    {
        const int Count = 200;
        var (gate, reports) = (NewGate(), new ConcurrentQueue<JsonElement>());
        var warehouse = await StartWarehouseAsync(more: With(o =>
        {
            (o.Consumer.MaxPollIntervalMs, o.Consumer.StatisticsIntervalMs) = (o.Consumer.SessionTimeoutMs, 500);
            o.ConfigureConsumer = builder => builder.SetStatisticsHandler((_, json) => reports.Enqueue(JsonElement.Parse(json)));
        }));
        warehouse.Ears.OnEvent = _ => gate.Task;
        bool IsPaused(JsonElement report) =>
            report.GetProperty("topics").TryGetProperty(Broker.Place, out var topic)
            && topic.GetProperty("partitions").TryGetProperty("0", out var partition)
            && partition.GetProperty("next_offset").GetInt64() is > 0 and < Count;

        await ProduceAsync(Broker.Place, Enumerable.Range(0, Count).Select(number => Record(CloudEvent(number).Note)));

        // The pause comes after about seven seconds, and sets the next fetch back to the first message that was not polled.
        await warehouse.Ears.UntilAsync(ears => !ears.Calls.IsEmpty);
        await Deadline.UntilAsync(() => Task.FromResult(reports.Count > 14 && IsPaused(reports.Last())));
        gate.SetResult();
        await warehouse.Ears.UntilCommittedAsync(Count);
        Assert.Equal(Enumerable.Range(0, Count), warehouse.Ears.Orders.Order());
        Assert.Equal(1, reports.Last().GetProperty("cgrp").GetProperty("rebalance_cnt").GetInt32());
        Assert.Empty(warehouse.Logs.Problems);
    }

    [Fact]
    public async Task Receive_ObserverIsHeldUpBeforeALargeBacklog_TheClientFetchesOnlyAFewMebibytesAhead()
    {
        const long Mebibyte = 1 << 20;
        var note = new string('x', 150_000);
        var record = Record(CloudEvent(1).Note!.Replace("\"number\"", $"\"note\":\"{note}\",\"number\""));
        var backlog = Enumerable.Repeat(record, 25).ToList();
        await Task.WhenAll(Enumerable.Range(0, 4).Select(partition => ProduceAsync(new TopicPartition(Broker.Place, partition), backlog)));
        var (gate, fetched) = (NewGate(), new ConcurrentQueue<long>());
        void Note(string report) => fetched.Enqueue((
            from topic in JsonElement.Parse(report).GetProperty("topics").EnumerateObject()
            from partition in topic.Value.GetProperty("partitions").EnumerateObject()
            select partition.Value.GetProperty("fetchq_size").GetInt64()).DefaultIfEmpty().Max());
        var warehouse = Build("warehouse", o => o.Subscribe<OrderPlaced>(), With(o =>
        {
            (o.Prefetch, o.Consumer.StatisticsIntervalMs) = (1, 200);
            o.ConfigureConsumer = builder => builder.SetStatisticsHandler((_, report) => Note(report));
        }));
        warehouse.Ears.OnEvent = _ => gate.Task;

        await warehouse.StartAsync();

        await Deadline.UntilAsync(() => Task.FromResult(fetched.Count(bytes => bytes > 3 * Mebibyte) >= 2));
        gate.SetResult();
        await warehouse.Ears.UntilCommittedAsync(100);
        Assert.InRange(fetched.Max(), 3 * Mebibyte, 9 * Mebibyte);
    }

    [Fact]
    public async Task Start_ForTheFirstTime_ReadsWhatWasPublishedBefore()
    {
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(20));
        await shop.StopAsync();

        var warehouse = await StartWarehouseAsync();

        await warehouse.Ears.UntilCommittedAsync(20);
        Assert.Equal(Enumerable.Range(0, 20), warehouse.Ears.Orders.Order());
    }
}
