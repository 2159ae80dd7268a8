using NATS.Client.Core;
using NATS.Client.JetStream;
using Phased;
using Phased.Messaging;

namespace Benchmarks.Brokers;

/// <summary>NATS.Net, with a stream on file storage and a durable pull consumer.</summary>
internal sealed class NatsBroker(string url) : IBroker
{
    private readonly List<NatsConnection> _connections = [];
    private readonly HashSet<string> _places = [];
    private readonly CancellationTokenSource _stop = new();

    public async Task<Func<string, byte[], Task>> StartBareAsync(string place, Func<ReadOnlyMemory<byte>, Task> handle)
    {
        _places.Add(place);
        var (publishing, consuming) = (Connect(), Connect());
        var stream = await consuming.CreateStreamAsync(new(place, [$"{place}.>"]));
        var consumer = await stream.CreateOrUpdateConsumerAsync(new("warehouse"));
        var messages = consumer.ConsumeAsync<byte[]>(opts: new() { MaxMsgs = Stage.Prefetch }, cancellationToken: _stop.Token);
        _ = Parallel.ForEachAsync(messages, Stage.AllWorkers, async (message, token) =>
        {
            await handle(message.Data);
            await message.AckAsync(cancellationToken: token);
        });
        return async (id, body) => (await publishing.PublishAsync($"{place}.{OrderPlaced.Name}", body, opts: new() { MsgId = id })).EnsureSuccess();
    }

    public void AddPhased(EventsBuilder events, string place, Action<MessagingOptions> configure)
    {
        _places.Add(place);
        events.AddNats(o => (o.Url, o.SubjectPrefix) = (url, place)).AddNats(configure);
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        var jetStream = Connect();
        foreach (var stream in await jetStream.ListStreamNamesAsync().Where(name => _places.Any(name.Contains)).ToListAsync())
        {
            await jetStream.DeleteStreamAsync(stream);
        }

        foreach (var connection in _connections)
        {
            await connection.DisposeAsync();
        }

        _stop.Dispose();
    }

    private NatsJSContext Connect()
    {
        _connections.Add(new(new NatsOpts { Url = url }));
        return new(_connections[^1]);
    }
}
