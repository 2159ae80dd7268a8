using System.Threading.Channels;
using DotNetCore.CAP;
using DotNetCore.CAP.Messages;
using DotNetCore.CAP.Transport;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Benchmarks.Durable.Contestants;

public sealed class CapDefault() : CapPeer("defaults", "cap", _ => { });

public sealed class CapParallel() : CapPeer("parallel send, 8 consumers", "cap_parallel", o =>
{
    o.EnablePublishParallelSend = true;
    o.ConsumerThreadCount = 8;
});

public abstract class CapPeer(string variant, string schema, Action<CapOptions> tune) : Contestant
{
    private const string Topic = "order.placed";

    public override string Name => $"CAP, {variant}";
    public override string[] Tables => [$"{schema}.published", $"{schema}.received"];
    public override string PendingSql =>
        $"""select exists (select from {Tables[0]} where "StatusName" <> 'Succeeded' union all select from {Tables[1]} where "StatusName" <> 'Succeeded')""";

    public override async Task<IHost> StartAsync(string connectionString)
    {
        var broker = new ChannelBroker();
        var host = await NewHost().ConfigureServices(s =>
        {
            AddDb<ShopDb>(s, connectionString);
            s.AddSingleton<Handler>();
            s.AddSingleton(new CapMessageQueueMakerService("Channel"));
            s.AddSingleton<ITransport>(broker).AddSingleton<IConsumerClientFactory>(broker);
            s.AddCap(o =>
            {
                o.UsePostgreSql(p => (p.ConnectionString, p.Schema) = (connectionString, schema));
                tune(o);
            });
        }).StartAsync();
        await broker.Listening.Task.WaitAsync(TimeSpan.FromMinutes(1)); // CAP creates its tables in the background.
        return host;
    }

    public override async Task PlaceOrderAsync(IServiceProvider scope, Order order)
    {
        var db = scope.GetRequiredService<ShopDb>();
        var publisher = scope.GetRequiredService<ICapPublisher>();
        db.Database.AutoSavepointsEnabled = false; // Saves the two round trips EF adds inside an explicit transaction.
        await using var transaction = await db.Database.BeginTransactionAsync(publisher);
        db.Place(order);
        await db.SaveChangesAsync();
        await publisher.PublishAsync(Topic, OrderPlaced.For(order));
        await transaction.CommitAsync();
    }

    public sealed class Handler : ICapSubscribe
    {
        [CapSubscribe(Topic)]
        public void Handle(OrderPlaced e) => Probe.Handled(e);
    }

    /// <summary>CAP cannot run without a broker. This stand-in costs next to nothing, which is CAP's best case.</summary>
    private sealed class ChannelBroker : ITransport, IConsumerClientFactory
    {
        public Channel<TransportMessage> Queue { get; } = Channel.CreateUnbounded<TransportMessage>();
        public TaskCompletionSource Listening { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
        public BrokerAddress BrokerAddress => new("Channel", null);

        public Task<OperateResult> SendAsync(TransportMessage message)
        {
            Queue.Writer.TryWrite(new TransportMessage(new Dictionary<string, string?>(message.Headers), message.Body));
            return Task.FromResult(OperateResult.Success);
        }

        public Task<IConsumerClient> CreateAsync(string group, byte concurrency) => Task.FromResult<IConsumerClient>(new Consumer(this, group));
    }

    private sealed class Consumer(ChannelBroker broker, string group) : IConsumerClient
    {
        public BrokerAddress BrokerAddress => broker.BrokerAddress;
        public Func<TransportMessage, object?, Task>? OnMessageCallback { get; set; }
        public Action<LogMessageEventArgs>? OnLogCallback { get; set; }

        public async Task ListeningAsync(TimeSpan timeout, CancellationToken token)
        {
            broker.Listening.TrySetResult();
            await foreach (var message in broker.Queue.Reader.ReadAllAsync(token))
            {
                message.Headers[Headers.Group] = group;
                await OnMessageCallback!(message, null);
            }
        }

        public Task SubscribeAsync(IEnumerable<string> topics) => Task.CompletedTask;
        public Task CommitAsync(object? sender) => Task.CompletedTask;
        public Task RejectAsync(object? sender) => Task.CompletedTask;
        public ValueTask DisposeAsync() => default;
    }
}
