using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Migrations;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>One of the outbox's tables as the application's rules have left it, in a model that can still be changed.</summary>
internal sealed class TableDraft(DbContext context, OwnTable own, IMutableEntityType entity)
{
    public OwnTable Own => own;

    public IMutableEntityType Entity => entity;

    public DatabaseKind Database { get; } = DatabaseKinds.Of(context);

    public IRelationalTypeMappingSource Types { get; } = context.GetService<IRelationalTypeMappingSource>();

    public ISqlGenerationHelper Syntax { get; } = context.GetService<ISqlGenerationHelper>();

    /// <summary>The properties that the application added.</summary>
    public List<IMutableProperty> Extras => [.. entity.GetProperties().Where(property => !own.Owns(property))];

    public string NameOf(IReadOnlyProperty property) =>
        property.GetColumnName(StoreObjectIdentifier.Table(entity.GetTableName()!, entity.GetSchema())) ?? property.GetColumnName();

    public RelationalTypeMapping? TypeOf(IMutableProperty property) => Types.FindMapping((IProperty)property);

    /// <summary>Returns a property as the application's latest migration has it, or null if none has.</summary>
    public IReadOnlyProperty? FindMigrated(IReadOnlyProperty property)
    {
        try
        {
            return context.GetService<IMigrationsAssembly>().ModelSnapshot?.Model.FindEntityType(own.Entity)?.FindProperty(property.Name);
        }
        catch (FileNotFoundException)
        {
            // The migrations are not deployed with this process, so it cannot run them either.
            return null;
        }
    }
}
