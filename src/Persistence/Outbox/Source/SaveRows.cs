namespace Phased;

/// <summary>Has a bare save send the outbox's rows in its own command, which saves a round trip.</summary>
internal sealed class SaveRows : ISaveCompanion
{
    public async ValueTask<int> WriteAsync(ContextSession session, LocalTransaction transaction, Func<ValueTask<int>> write)
    {
        if (transaction.FindParticipant<OutboxParticipant>() is not { } outbox)
        {
            return await write().ConfigureAwait(false);
        }

        session.NextCommand = outbox.AppendTo;
        try
        {
            var written = await write().ConfigureAwait(false);
            outbox.OnCommandSucceeded();
            return written;
        }
        finally
        {
            session.NextCommand = null;
        }
    }

    public void OnWrittenUnaccepted(ContextSession session) => EntityPayloads.CaptureNow(session);
}
