namespace Phased;

/// <summary>Keeps one reader at work on each consumer of a <see cref="SubscriptionSet"/>, for as long as a connection lasts.</summary>
internal sealed class Readers(Connection connection, Subscriber subscriber, BrokerLink link, CancellationToken lost) : IAsyncDisposable
{
    private readonly Dictionary<string, Reader> _byStream = [];

    /// <summary>Starts those that are missing, and returns why any have ended since the last call.</summary>
    public async Task<List<Exception>> RenewAsync(IEnumerable<ConsumerInfo> consumers)
    {
        List<Exception> faults = [];
        foreach (var consumer in consumers)
        {
            if (_byStream.TryGetValue(consumer.StreamName, out var old))
            {
                if (!old.Running.IsCompleted && consumer.Created == old.ConsumerCreated)
                {
                    continue;
                }

                await old.EndAsync().ConfigureAwait(false);
                var cause = old.Running.Exception?.InnerException
                    ?? new IOException("its consumer was deleted, and has been created again");
                faults.Add(Faults.Explain($"Reading the stream {consumer.StreamName} has begun anew", cause));
            }

            _byStream[consumer.StreamName] = new(new ConsumerReader(connection, consumer, subscriber, link), lost)
            {
                ConsumerCreated = consumer.Created,
            };
        }

        return faults;
    }

    /// <summary>At the stop, each reader first finishes what is being observed.</summary>
    public async ValueTask DisposeAsync()
    {
        if (link.Stopping.IsCancellationRequested)
        {
            await Task.WhenAll(_byStream.Values.Select(reader => reader.Running)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await Task.WhenAll(_byStream.Values.Select(reader => reader.EndAsync())).ConfigureAwait(false);
    }

    [SuppressMessage("Design", "CA1001", Justification = "EndAsync disposes it.")]
    private sealed class Reader
    {
        private readonly CancellationTokenSource _ended;

        public Reader(ConsumerReader reader, CancellationToken lost)
        {
            _ended = CancellationTokenSource.CreateLinkedTokenSource(lost);
            Running = reader.RunAsync(_ended.Token);
        }

        public Task Running { get; }

        /// <summary>Tells its consumer from a later one of the same name.</summary>
        public DateTimeOffset ConsumerCreated { get; init; }

        public async Task EndAsync()
        {
            await _ended.CancelAsync().ConfigureAwait(false);
            await Running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            _ended.Dispose();
        }
    }
}
