namespace Phased;

/// <summary>Has a save in its own transaction send the outbox's rows in its own command, which saves a round trip.</summary>
internal sealed class SaveRows : ISaveCompanion
{
    public async ValueTask<int> WriteAsync(HookedContext context, LocalTransaction transaction, Func<ValueTask<int>> write)
    {
        if (transaction.FindParticipant<OutboxParticipant>() is not { } outbox)
        {
            return await write().ConfigureAwait(false);
        }

        context.Saves.EditNextCommand(outbox.AppendTo);
        try
        {
            var written = await write().ConfigureAwait(false);
            outbox.OnCommandSucceeded();
            return written;
        }
        finally
        {
            context.Saves.EditNextCommand(null);
        }
    }

    public void OnWrittenUnaccepted(HookedContext context) => EntityPayloads.CaptureNow(context);
}
