namespace Phased;

/// <summary>Copies one record to the dead letters. Its tries must follow one another.</summary>
internal sealed class DeadLetterWriter(Cluster cluster, TopicPartition target, Message<byte[]?, byte[]?> original, TransportMessage content)
{
    /// <summary>The header that names the topic from which a dead letter came.</summary>
    public const string TopicHeader = "phased-topic";

    private const int ShortError = 200;

    private Sending? _whole;
    private Sending? _brief;

    /// <summary>
    /// No failure is a refusal: the message keeps its offset from being committed, and shows as a problem until it is copied.
    /// </summary>
    public async Task TryAsync(DeadLetterCause cause, CancellationToken token)
    {
        try
        {
            await SendAsync(cause, token).ConfigureAwait(false);
        }
        catch (KafkaException failure)
        {
            var advice = failure.Error.IsTooLarge()
                ? " Raise that topic's max.message.bytes, or the producer's message.max.bytes if it is lower."
                : "";
            throw new IOException(
                $"A dead letter cannot be written to {target.Topic} ({failure.Message}), so its offset stays uncommitted.{advice}");
        }
    }

    private async Task SendAsync(DeadLetterCause cause, CancellationToken token)
    {
        if (_brief is null)
        {
            try
            {
                await (_whole ??= Prepare(cause)).TryAsync(token).ConfigureAwait(false);
                return;
            }
            catch (KafkaException failure) when (failure.Error.IsTooLarge())
            {
                // The log gets the whole cause.
                _brief = Prepare(cause with { Error = string.Concat(cause.Error.EnumerateRunes().Take(ShortError)), StackTrace = "" });
            }
        }

        await _brief.TryAsync(token).ConfigureAwait(false);
    }

    private Sending Prepare(DeadLetterCause cause)
    {
        var headers = new Headers();
        foreach (var header in original.Headers ?? [])
        {
            headers.Add(header.Key, header.GetValueBytes());
        }

        foreach (var (name, value) in cause.ToHeaders())
        {
            headers.Set(name, value);
        }

        headers.Set(TopicHeader, content.Destination);
        headers.Set(Wire.IdHeader, content.Id);
        return new(cluster, target, new() { Key = original.Key, Value = original.Value, Headers = headers });
    }
}
