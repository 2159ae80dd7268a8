namespace Phased;

/// <summary>Reads and removes single messages of a stream, which somebody else may have removed meanwhile.</summary>
internal static class StoredMessages
{
    public static async Task<StoredMessage?> FindAsync(this INatsJSStream stream, StreamMsgGetRequest request, CancellationToken token)
    {
        try
        {
            return (await stream.GetAsync(request, token).ConfigureAwait(false)).Message;
        }
        catch (NatsJSApiException missing) when (missing.Error.ErrCode == ErrorCodes.NoSuchMessage)
        {
            return null;
        }
    }

    public static async Task RemoveAsync(this INatsJSContext jetStream, INatsJSStream stream, ulong sequence, CancellationToken token)
    {
        try
        {
            await jetStream.DeleteMessageAsync(stream.Info.Config.Name!, new() { Seq = sequence, NoErase = true }, token)
                .ConfigureAwait(false);
        }
        catch (NatsJSApiException)
        {
            // Servers have several errors for a message that is gone.
            if (await stream.FindAsync(new() { Seq = sequence }, token).ConfigureAwait(false) is not null)
            {
                throw;
            }
        }
    }
}
