namespace Phased;

/// <summary>
/// Receives one <see cref="SubscriptionSet"/>. It declares again and again, since the server tells nobody of what is deleted.
/// </summary>
internal sealed class NatsReceiver(
    SubscriptionSet set, Connection connection, Streams streams, DeadLetterStream deadLetters, TimeSpan ackWait)
{
    private readonly Consumers _consumers = new(set, connection, ackWait);

    public async Task RunAsync(IMessageHandler handler, BrokerLink link)
    {
        if (link.FollowsOutage)
        {
            _consumers.NoteOutage();
        }

        var lost = await connection.OpenAsync(link.Stopping).ConfigureAwait(false);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(lost, link.Stopping);
        try
        {
            var readers = new Readers(connection, new Subscriber(set, handler, deadLetters), link, lost);
            await using (readers.ConfigureAwait(false))
            {
                await KeepAsync(readers, handler, link, ended.Token).ConfigureAwait(false);
            }
        }
        catch (Exception) when (link.Stopping.IsCancellationRequested)
        {
            await _consumers.RemovePrivateOnesAsync().ConfigureAwait(false);
        }
        catch (Exception) when (lost.IsCancellationRequested)
        {
            throw Connection.Lost();
        }
    }

    private async Task KeepAsync(Readers readers, IMessageHandler handler, BrokerLink link, CancellationToken token)
    {
        using var shown = new Faults(link);
        async Task RenewAsync()
        {
            List<Exception> faults = [];
            var consumers = await DeclareAsync(faults, token).ConfigureAwait(false);
            shown.Show([.. faults, .. await readers.RenewAsync(consumers).ConfigureAwait(false)]);
        }

        await RenewAsync().ConfigureAwait(false);
        link.OnDeclared();
        await handler.WhenOpenAsync().WaitAsync(token).ConfigureAwait(false);
        link.OnReady();
        while (true)
        {
            await Task.Delay(Faults.Interval, token).ConfigureAwait(false);
            await RenewAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Returns the consumers that can be read, and adds a fault for all else.</summary>
    private async Task<List<ConsumerInfo>> DeclareAsync(List<Exception> faults, CancellationToken token)
    {
        async Task TryAsync(string failure, Func<Task> declare)
        {
            try
            {
                await declare().ConfigureAwait(false);
            }
            catch (Exception exception) when (!token.IsCancellationRequested)
            {
                faults.Add(Faults.Explain(failure, exception));
            }
        }

        var coverage = await streams.CoverAsync(set.Routes, token).ConfigureAwait(false);
        faults.AddRange(coverage.Faults);
        List<ConsumerInfo> consumers = [];
        foreach (var (stream, subjects) in coverage.SubjectsByStream)
        {
            async Task AddAsync()
            {
                var consumer = await _consumers.EnsureAsync(stream, subjects, token).ConfigureAwait(false);
                consumers.Add(consumer);
                if (Consumers.IsOvertaken(consumer, stream))
                {
                    faults.Add(new InvalidOperationException(
                        $"The stream {stream.Config.Name} has removed messages before {consumer.Name} read them. "
                        + "Raise its limits, or read faster."));
                }
            }

            await TryAsync($"The stream {stream.Config.Name} cannot be read", AddAsync).ConfigureAwait(false);
        }

        if (consumers.Count > 0)
        {
            await TryAsync("No stream can be had for the dead letters", () => deadLetters.EnsureAsync(token)).ConfigureAwait(false);
        }

        return consumers;
    }
}
