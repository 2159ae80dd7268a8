namespace Phased;

/// <summary>
/// One record on its way to the cluster. The producer retries by itself and stores no record twice, so a try that follows a timeout
/// waits for the same delivery. Its tries must follow one another.
/// </summary>
internal sealed class Sending(Cluster cluster, TopicPartition target, Message<byte[]?, byte[]?> record)
{
    private (Connection Connection, Task Report)? _delivery;

    /// <summary>Returns once every replica that is in sync has the record.</summary>
    /// <exception cref="KafkaException">The client or the cluster has given it up.</exception>
    public async Task TryAsync(CancellationToken token)
    {
        if (_delivery is not var (sender, report) || report.IsFaulted || (sender.IsBroken && !report.IsCompleted))
        {
            _delivery = cluster.Use(connection =>
                (connection, (Task)connection.Producer.ProduceAsync(target, record, CancellationToken.None)));
        }

        try
        {
            await _delivery.Value.Report.WaitAsync(Cluster.Patience, token).ConfigureAwait(false);
        }
        catch (TimeoutException)
        {
            throw new TimeoutException(
                $"The topic {target.Topic} has not confirmed a message within {Cluster.Patience.TotalSeconds} seconds.");
        }
    }
}
