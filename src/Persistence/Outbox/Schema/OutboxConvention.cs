using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Builders;
using Microsoft.EntityFrameworkCore.Metadata.Conventions;

namespace Phased;

/// <summary>
/// Runs last of all, and takes back those of the application's rules under which the outbox's tables could not be
/// created or used. All else stays, because tables may already have that shape and must not need a migration.
/// </summary>
internal sealed class OutboxConvention(DbContext context) : IModelFinalizingConvention
{
    public void ProcessModelFinalizing(IConventionModelBuilder modelBuilder, IConventionContext<IConventionModelBuilder> conventionContext)
    {
        var model = (IMutableModel)modelBuilder.Metadata;
        foreach (var own in OwnTable.AllIn(model))
        {
            if (model.FindEntityType(own.Entity) is { } entity && entity.GetTableName() is not null)
            {
                var table = new TableDraft(context, own, entity);
                ColumnRepair.Apply(table);
                KeyRepair.Apply(table);
                ExtraColumnRepair.Apply(table);
                FilterRepair.Apply(table);
            }
        }
    }
}
