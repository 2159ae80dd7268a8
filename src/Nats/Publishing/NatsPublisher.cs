namespace Phased;

/// <summary>Publishes events, and sees to it that their subjects have streams.</summary>
internal sealed class NatsPublisher(Connection connection, Streams streams, Store store, IReadOnlyList<MessageRoute> routes)
{
    /// <summary>Once all routes have streams it only watches the connection, since the next message notices a deleted one.</summary>
    public async Task RunAsync(BrokerLink link)
    {
        var lost = await connection.OpenAsync(link.Stopping).ConfigureAwait(false);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(lost, link.Stopping);
        using var faults = new Faults(link);
        async Task DeclareAsync() => faults.Show((await streams.CoverAsync(routes, ended.Token).ConfigureAwait(false)).Faults);

        try
        {
            await DeclareAsync().ConfigureAwait(false);
            link.OnReady();
            while (true)
            {
                await Task.Delay(faults.Any ? Faults.Interval : Timeout.InfiniteTimeSpan, ended.Token).ConfigureAwait(false);
                await DeclareAsync().ConfigureAwait(false);
            }
        }
        catch (Exception) when (ended.IsCancellationRequested)
        {
            if (!link.Stopping.IsCancellationRequested)
            {
                throw Connection.Lost();
            }
        }
    }

    public async Task SendAsync(TransportMessage message, CancellationToken token)
    {
        var subject = Names.SubjectOf(message.Destination, message.Type!);
        try
        {
            await store.AddAsync(subject, message, token).ConfigureAwait(false);
        }
        catch (NatsException)
        {
            var stream = await MendAsync(message, subject, token).ConfigureAwait(false);
            throw new IOException(stream.Config.NoAck
                ? $"The stream {stream.Config.Name} never says that it has stored a message, so each is sent again and again. "
                    + "Turn its NoAck off."
                : $"No stream has answered for {subject}. If it was deleted, it has been created again.");
        }
    }

    private async Task<StreamInfo> MendAsync(TransportMessage message, string subject, CancellationToken token)
    {
        try
        {
            return await streams.EnsureAsync(message.Destination, message.Type!, token).ConfigureAwait(false);
        }
        catch (Exception exception) when (!token.IsCancellationRequested)
        {
            throw Faults.Explain($"No stream can be had for {subject}", exception);
        }
    }
}
