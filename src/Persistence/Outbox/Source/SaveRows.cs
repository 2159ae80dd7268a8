using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Has a save in its own transaction send the outbox's rows in its own command, and where that is safe the commit too.</summary>
internal sealed class SaveRows : ISaveCompanion
{
    public async ValueTask<int> WriteAsync(HookedContext context, LocalTransaction transaction, Func<ValueTask<int>> write)
    {
        if (transaction.FindParticipant<OutboxParticipant>() is not { } outbox)
        {
            return await write().ConfigureAwait(false);
        }

        context.Saves.EditNextCommand((command, batch) => Append(command, batch, context, outbox));
        try
        {
            return await write().ConfigureAwait(false);
        }
        finally
        {
            context.Saves.EditNextCommand(null);
        }
    }

    public void OnWrittenUnaccepted(HookedContext context) => EntityPayloads.CaptureNow(context);

    private static void Append(DbCommand command, ModificationCommandBatch? batch, HookedContext context, OutboxParticipant outbox)
    {
        if (batch is null || !NeedsNoReply(batch) || CommitWatchers.Exist(context))
        {
            outbox.AppendTo(command);
            return;
        }

        // The save will not change the entities, so their events can be written now.
        EntityPayloads.CaptureNow(context);
        outbox.AppendWithCommitTo(command, batch.ModificationCommands.Select(static insert => insert.TableName));
    }

    /// <summary>Whether the batch is the whole save, and has no row count to check and no generated value to read.</summary>
    private static bool NeedsNoReply(ModificationCommandBatch batch) =>
        !batch.AreMoreBatchesExpected
        && batch.ModificationCommands.All(static command =>
            command is { EntityState: EntityState.Added, StoreStoredProcedure: null }
            && !command.ColumnModifications.Any(static column => column.IsRead));
}
