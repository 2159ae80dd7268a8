using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;
using Microsoft.Extensions.DependencyInjection;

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
        if (batch is null || !NeedsNoReply(batch) || RetriesOnFailure(context) || CommitWatchers.Exist(context))
        {
            outbox.AppendTo(command);
            return;
        }

        // The save will not change the entities, so their events can be written now.
        EntityPayloads.CaptureNow(context);
        outbox.AppendWithCommitTo(command, batch.ModificationCommands.Select(static insert => insert.TableName));
    }

    /// <summary>
    /// A write that meets a dead connection has surely failed, and is tried again. With the commit in it, it would be in doubt after
    /// a failover or a long outage, which is what such a strategy is there to get through.
    /// </summary>
    private static bool RetriesOnFailure(HookedContext context) =>
        (ExecutionStrategy.Current ?? context.EfServices.GetRequiredService<IExecutionStrategy>()).RetriesOnFailure;

    /// <summary>Whether the batch is the whole save, and has no row count to check and no generated value to read.</summary>
    private static bool NeedsNoReply(ModificationCommandBatch batch) =>
        !batch.AreMoreBatchesExpected
        && batch.ModificationCommands.All(static command =>
            command is { EntityState: EntityState.Added, StoreStoredProcedure: null }
            && !command.ColumnModifications.Any(static column => column.IsRead));
}
