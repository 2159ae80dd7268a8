namespace Phased;

/// <summary>Has JetStream store one message, and tells a message that it will never take from an outage.</summary>
internal sealed class Store(Connection connection)
{
    private static readonly NatsJSPubOpts OneTry = new() { RetryAttempts = 1 };

    /// <summary>Returns the message's sequence number once the server has acknowledged it.</summary>
    /// <exception cref="MessageRefusedException">It is too large, or not permitted.</exception>
    public async Task<ulong> AddAsync(string subject, TransportMessage message, CancellationToken token)
    {
        var lost = await connection.OpenAsync(token).ConfigureAwait(false);
        var headers = Headers.Write(message);

        // The server would close the connection, for all who share it.
        if (Headers.SizeOf(headers) + message.Body.Length is var size && size > connection.MaxPayload)
        {
            throw TooLarge(subject, $"it has {size} bytes with its headers, and the server's max_payload is {connection.MaxPayload}");
        }

        var answer = await PublishAsync(subject, headers, message.Body, lost, token).ConfigureAwait(false);
        return answer switch
        {
            { Error: { ErrCode: ErrorCodes.MessageTooLarge or ErrorCodes.HeadersTooLarge } error } =>
                throw TooLarge(subject, error.Description),
            { Error: { } error } => throw new IOException(
                $"The stream of {subject} stores nothing at present ({error.Description}). "
                + "If it is full, raise its limits or remove messages."),
            { Stream: null or "" } => throw new IOException($"A subscriber of {subject} has answered in the place of a stream."),
            _ => answer.Seq,
        };
    }

    private static MessageRefusedException TooLarge(string subject, string? why, Exception? cause = null) =>
        new($"The message for {subject} is too large: {why}. Send a reference to the data instead, or raise the limit.", cause);

    private async Task<PubAckResponse> PublishAsync(
        string subject, NatsHeaders headers, ReadOnlyMemory<byte> body, CancellationToken lost, CancellationToken token)
    {
        // The server gives no answer to what is not permitted. It only sends an error that names the subject.
        var forbidden = new TaskCompletionSource<PubAckResponse>(TaskCreationOptions.RunContinuationsAsynchronously);
        ValueTask OnServerError(object? sender, NatsServerErrorEventArgs args)
        {
            if (args.Error.Contains($"Permissions Violation for Publish to \"{subject}\"", StringComparison.Ordinal))
            {
                forbidden.TrySetException(new MessageRefusedException(
                    $"The server does not permit this user to publish to {subject}. Add that subject to the user's permissions."));
            }

            return ValueTask.CompletedTask;
        }

        using var ended = CancellationTokenSource.CreateLinkedTokenSource(lost, token);
        connection.Client.ServerError += OnServerError;
        try
        {
            var serializer = NatsRawSerializer<ReadOnlyMemory<byte>>.Default;
            var answer = connection.JetStream.PublishAsync(subject, body, serializer, OneTry, headers, ended.Token).AsTask();
            return await (await Task.WhenAny(answer, forbidden.Task).ConfigureAwait(false)).ConfigureAwait(false);
        }
        catch (NatsPayloadTooLargeException exception)
        {
            // The client has added headers of its own, for its traces.
            throw TooLarge(subject, $"the server's max_payload is {connection.MaxPayload}", exception);
        }
        catch (OperationCanceledException) when (lost.IsCancellationRequested && !token.IsCancellationRequested)
        {
            throw Connection.Lost();
        }
        finally
        {
            connection.Client.ServerError -= OnServerError;
            ended.Cancel();
        }
    }
}
