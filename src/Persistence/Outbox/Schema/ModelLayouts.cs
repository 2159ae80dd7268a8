using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Storage;
using Phased.Outbox;

namespace Phased;

/// <summary>The outbox's tables and columns as one model names them, quoted for its provider.</summary>
internal static class ModelLayouts
{
    private static readonly ConditionalWeakTable<IModel, OutboxLayout?> Known = [];

    /// <summary>Null if the context's model has no outbox.</summary>
    public static OutboxLayout? Of(DbContext context) =>
        Known.GetOrAdd(context.Model, static (model, context) => OwnTable.AreIn(model) ? Read(context) : null, context);

    private static OutboxLayout Read(DbContext context)
    {
        if (!DatabaseKinds.IsRelational(context))
        {
            return WithoutTables(context.Model);
        }

        var syntax = context.GetService<ISqlGenerationHelper>();
        var error = ColumnOf(context.Model.FindEntityType(OwnTable.Outbox.Entity)!, "error");
        var layouts = Array.ConvertAll(OwnTable.AllIn(context.Model), own => TableOf(context, own));
        var tables = new OutboxTables(outbox: layouts[0], inbox: layouts[1], syntax.DelimitIdentifier)
        {
            Journal = layouts is [_, var inbox, var journal] ? new(journal, inbox, syntax.DelimitIdentifier) : null,
            ParameterPrefix = syntax.GenerateParameterNamePlaceholder("phased_"),
            MaxErrorLength = error.StoreTypeMapping.Size is > 0 and var size ? size : null,
        };
        return new OutboxLayout(DialectOf(context), tables);
    }

    /// <summary>
    /// With EF's in-memory provider no statement is ever run. The dialect only says that the database is in this process.
    /// </summary>
    private static OutboxLayout WithoutTables(IModel model)
    {
        static string Quote(string name) => name;
        var layouts = Array.ConvertAll(OwnTable.AllIn(model), static own => new TableLayout(own.Entity, Schema: null, own.Entity));
        var journal = layouts is [_, var inbox, var records] ? new OutboxTables(records, inbox, Quote) : null;
        return new OutboxLayout(SqlDialect.Sqlite, new OutboxTables(outbox: layouts[0], inbox: layouts[1], Quote) { Journal = journal });
    }

    private static SqlDialect DialectOf(DbContext context) => DatabaseKinds.Of(context) switch
    {
        DatabaseKind.Postgres => SqlDialect.PostgreSql,
        DatabaseKind.Sqlite => SqlDialect.Sqlite,
        DatabaseKind.MySql => SqlDialect.MySql,
        DatabaseKind.SqlServer => SqlDialect.SqlServer,
        _ => new PortableDialect(context),
    };

    // Through the table, because the members that lead from a property to its column differ between EF Core 10 and 11.
    private static IColumn ColumnOf(IEntityType entity, string property) =>
        entity.GetTableMappings().First().ColumnMappings.First(mapping => mapping.Property.Name == property).Column;

    private static TableLayout TableOf(DbContext context, OwnTable own)
    {
        var syntax = context.GetService<ISqlGenerationHelper>();
        var entity = context.Model.FindEntityType(own.Entity)!;
        var table = entity.GetTableMappings().First().Table;
        var quoted = syntax.DelimitIdentifier(table.Name, table.Schema);

        // A provider whose database has no schemas may leave the model's out.
        var schema = quoted == syntax.DelimitIdentifier(table.Name) ? null : table.Schema;
        return new TableLayout(table.Name, schema, quoted)
        {
            NameOfColumn = name => ColumnOf(entity, name).Name,
            ExtraColumns = ExtraColumns.Of(context, own, table),
        };
    }
}
