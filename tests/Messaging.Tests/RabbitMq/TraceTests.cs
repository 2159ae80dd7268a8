using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;

namespace Phased.Tests.Services.RabbitMq;

public sealed class TraceTests : BrokerTest
{
    [Fact]
    public async Task Receive_TraceOnlyInTheAmqpHeaders_ContinuesIt()
    {
        var warehouse = await StartWarehouseAsync();
        var trace = ActivityTraceId.CreateRandom();
        var headers = new Dictionary<string, object?> { ["traceparent"] = $"00-{trace}-b7ad6b7169203331-01", ["baggage"] = "basket=7" };

        await Plain.PublishAsync("order.placed", Encoding.UTF8.GetBytes(PlainClient.Order(1).ToJsonString()), new() { Headers = headers });

        await warehouse.Ears.UntilCommittedAsync(1);
        var activity = warehouse.Ears.Calls.Single().Activity;
        Assert.Equal(trace, activity?.TraceId);
        Assert.Equal("7", activity?.GetBaggageItem("basket"));
    }

    [Fact]
    public async Task Publish_Recorded_IsAProducerSpanThatTheConsumersSpanFollows()
    {
        var (warehouse, shop, tap) = (await StartWarehouseAsync(), await StartShopAsync(), await Plain.TapAsync());
        using var request = new Activity("request").Start();
        using var recorder = new TraceRecorder(request.TraceId, "Phased");

        await shop.FireAsync(new OrderPlaced(1));

        var (send, process) = (await recorder.WaitForAsync(ActivityKind.Producer), await recorder.WaitForAsync(ActivityKind.Consumer));
        Assert.Equal("send order.placed", send.DisplayName);
        Assert.Equal("send", send.GetTagItem("messaging.operation.type"));
        Assert.Equal($"{Exchange}:order.placed", send.GetTagItem("messaging.destination.name"));
        Assert.Equal("order.placed", send.GetTagItem("messaging.rabbitmq.destination.routing_key"));
        Assert.Equal($"{warehouse.Ears.Calls.Single().Metadata.Id}", send.GetTagItem("messaging.message.id"));
        Assert.Equal(send.Id, (await Plain.TakeAsync(tap)).Header("traceparent"));
        Assert.Equal(send.SpanId, process.ParentSpanId);
    }
}

/// <summary>Records one source's spans of one trace, and leaves those of other tests unrecorded.</summary>
public sealed class TraceRecorder : IDisposable
{
    private readonly ConcurrentQueue<Activity> _spans = new();
    private readonly ActivityListener _listener;

    public TraceRecorder(ActivityTraceId trace, string source)
    {
        _listener = new()
        {
            ShouldListenTo = candidate => candidate.Name == source,
            Sample = (ref options) => options.Parent.TraceId == trace ? ActivitySamplingResult.AllDataAndRecorded : ActivitySamplingResult.None,
            ActivityStopped = _spans.Enqueue,
        };
        ActivitySource.AddActivityListener(_listener);
    }

    public async Task<Activity> WaitForAsync(ActivityKind kind)
    {
        bool Matches(Activity span) => span.Kind == kind && Equals(span.GetTagItem("messaging.system"), "rabbitmq");
        await Deadline.UntilAsync(() => Task.FromResult(_spans.Any(Matches)), $"a {kind} span");
        return _spans.First(Matches);
    }

    public void Dispose() => _listener.Dispose();
}
