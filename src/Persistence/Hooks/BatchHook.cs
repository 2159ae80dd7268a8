using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Stands around EF's executor of batches, and tells a save what its next command is made of.</summary>
internal sealed class BatchHook(IBatchExecutor inner, HookedContext context) : IBatchExecutor
{
    public int Execute(IEnumerable<ModificationCommandBatch> commandBatches, IRelationalConnection connection) =>
        inner.Execute(context.Saves.Watch(commandBatches), connection);

    public Task<int> ExecuteAsync(
        IEnumerable<ModificationCommandBatch> commandBatches, IRelationalConnection connection, CancellationToken cancellationToken = default) =>
        inner.ExecuteAsync(context.Saves.Watch(commandBatches), connection, cancellationToken);
}
