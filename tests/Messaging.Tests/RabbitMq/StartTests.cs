using Microsoft.Extensions.Hosting;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>When subscribers begin and end.</summary>
public sealed class StartTests : BrokerTest
{
    [Fact]
    public async Task Subscriber_WhileALaterHostedServiceStarts_HasItsQueueAndNoConsumer()
    {
        uint? consumers = null;
        var warehouse = await StartWarehouseAsync(more: events => AddStep(events, async () =>
        {
            await Plain.PublishAsync(Order(1));
            consumers = await Plain.Channel.ConsumerCountAsync(Queue);
        }));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(0u, consumers);
    }

    [Fact]
    public async Task Subscriber_OnceTheHostHasStarted_HasItsConsumer()
    {
        var warehouse = await StartWarehouseAsync();

        Assert.Contains(warehouse.Logs.Entries, entry => entry.EventId.Id == 200 && entry.Message.Contains(Queue));
    }

    [Fact]
    public async Task Subscriber_WhenTheStartFails_TakesNothingAndStops()
    {
        var warehouse = Build("warehouse", o => o.Subscribe<OrderPlaced>(), events => AddStep(events, async () =>
        {
            await Plain.PublishAsync(Order(1));
            throw new FormatException();
        }));

        await Assert.ThrowsAsync<FormatException>(warehouse.StartAsync);
        await warehouse.StopAsync().WithDeadline();

        Assert.False((await Plain.TakeAsync(Queue)).Redelivered);
        Assert.Empty(warehouse.Ears.Calls);
    }

    [Fact]
    public async Task Subscriber_StartedByHand_Receives()
    {
        var warehouse = Build("warehouse", o => o.Subscribe<OrderPlaced>());
        await LifetimeOf(warehouse).StartAsync(default);

        await Plain.PublishAsync(Order(1));

        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Fact]
    public async Task Stop_CalledAgain_WaitsForTheFirstAsLongAsItsTokenAllowsAndCancelsNothing()
    {
        var (warehouse, gate) = (await StartWarehouseAsync(), NewGate());
        warehouse.Ears.OnEvent = heard => gate.Task.WaitAsync(heard.Token);
        await Plain.PublishAsync(Order(1));
        await warehouse.Ears.UntilAsync(ears => !ears.Calls.IsEmpty);

        var first = LifetimeOf(warehouse).StopAsync(default);
        var second = LifetimeOf(warehouse).StopAsync(default);
        await LifetimeOf(warehouse).StopAsync(new CancellationToken(canceled: true)).WithDeadline();

        Assert.False(second.IsCompleted);
        Assert.False(warehouse.Ears.Calls.Single().Token.IsCancellationRequested);
        gate.SetResult();
        await Task.WhenAll(first, second).WithDeadline();
        Assert.Equal([1], warehouse.Ears.Orders);
    }

    private static IHostedService LifetimeOf(Service service) =>
        service.Services.GetServices<IHostedService>().Single(hosted => hosted.GetType().Assembly == typeof(SubscriptionOptions).Assembly);

    private static void AddStep(EventsBuilder events, Func<Task> start) => events.Services.AddHostedService(_ => new Step(start));

    private sealed class Step(Func<Task> start) : IHostedService
    {
        public Task StartAsync(CancellationToken cancellationToken) => start();

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
