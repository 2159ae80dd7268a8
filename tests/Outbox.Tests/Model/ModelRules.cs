using System.Linq.Expressions;
using Microsoft.EntityFrameworkCore.Metadata;
using Npgsql.EntityFrameworkCore.PostgreSQL.Metadata;
using static Phased.Tests.Support.Store;

namespace Phased.Outbox.Tests;

/// <summary>Rules that applications have for their models.</summary>
public static class ModelRules
{
    public static IReadOnlyDictionary<string, ModelRule> All { get; } = new Dictionary<string, ModelRule>
    {
        ["hi-lo before"] = new() { Before = model => NpgsqlModelBuilderExtensions.UseHiLo(model), Stores = [Postgres], KeptOn = [] },
        ["hi-lo after"] = new() { After = model => NpgsqlModelBuilderExtensions.UseHiLo(model, "Keys", "Own"), Stores = [Postgres], KeptOn = [] },
        ["key sequences"] = new() { After = model => NpgsqlModelBuilderExtensions.UseKeySequences(model), Stores = [Postgres] },
        ["serial columns"] = new() { Before = model => model.UseSerialColumns(), Stores = [Postgres] },
        ["identity always"] = new() { After = model => model.UseIdentityAlwaysColumns(), Stores = [Postgres] },
        ["identity start"] = new() { After = EachKey(key => key.SetIdentityStartValue(1000)), Stores = [Postgres] },
        ["no strategy"] = new()
        {
            After = EachKey(key => key.SetValueGenerationStrategy(NpgsqlValueGenerationStrategy.None)),
            Stores = [Postgres],
            KeptOn = [],
        },
        ["keys never generated"] = new() { After = EachKey(key => key.ValueGenerated = ValueGenerated.Never), KeptOn = [Sqlite] },
        ["nullable column"] = new() { After = Each(entity => entity.AddProperty("Remark", typeof(string))) },
        ["column with a default"] = new() { After = Each(entity => entity.AddProperty("Version", typeof(int)).SetDefaultValue(1)) },
        ["required columns"] = new() { After = Each(AddRequiredColumns) },
        ["required column, last"] = new() { Finalizing = model => ForAll(model, entity => entity.AddProperty("Tenant", typeof(int))) },
        ["required JSON"] = new() { After = Each(entity => AddRequired<string>(entity, "Extra").SetColumnType("jsonb")), Stores = [Postgres] },
        ["row version"] = new() { After = Each(AddRowVersion) },
        ["xmin"] = new() { After = Each(AddXmin), Stores = [Postgres] },
        ["unique column"] = new() { After = Each(entity => entity.AddIndex(AddRequired<Guid>(entity, "Public")).IsUnique = true), KeptOn = [] },
        ["foreign key"] = new() { After = AddOwner, KeptOn = [] },
        ["checked column"] = new() { After = Each(AddCheckedColumn), KeptOn = [] },
        ["column of a taken name"] = new() { After = Each(entity => AddRequired<int>(entity, "State")), KeptOn = [Postgres] },
        ["tenant in each key"] = new() { After = Each(AddTenantToKey), KeptOn = [Postgres, MariaDb] },
        ["surrogate key"] = new() { After = Each(AddSurrogateKey), KeptOn = [Postgres] },
        ["soft delete"] = new() { After = Each(AddSoftDelete) },
        ["defaults for numbers"] = new() { After = EachOwn<long>(property => property.SetDefaultValue(0L)), KeptOn = [Sqlite] },
        ["required strings"] = new() { After = EachOwn<string>(property => property.IsNullable = false), KeptOn = [] },
        ["short strings"] = new() { After = EachOwn<string>(property => property.SetMaxLength(20)), KeptOn = [Sqlite] },
        ["long strings"] = new() { After = EachOwn<string>(property => property.SetMaxLength(4000)), KeptOn = [Sqlite] },
        ["varchar"] = new() { After = EachOwn<string>(property => property.SetColumnType("varchar(30)")), KeptOn = [Sqlite] },
        ["text"] = new() { After = EachOwn<string>(property => property.SetColumnType("text")), KeptOn = [Sqlite, Postgres] },
        ["ids as text"] = new() { After = EachOwn<Guid>(property => property.SetProviderClrType(typeof(string))), KeptOn = [Sqlite, MariaDb] },
        ["ids as bytes"] = new() { After = EachOwn<Guid>(property => property.SetProviderClrType(typeof(byte[]))), KeptOn = [Sqlite] },
        ["numbers as text"] = new() { After = EachOwn<long>(property => property.SetProviderClrType(typeof(string))), KeptOn = [] },
        ["narrow numbers"] = new() { After = EachOwn<long>(property => property.SetProviderClrType(typeof(int))), KeptOn = [Sqlite] },
        ["wide numbers"] = new() { After = EachOwn<short>(property => property.SetProviderClrType(typeof(long))) },
        ["collation C"] = new() { After = EachOwn<string>(property => property.SetCollation("C")), Stores = [Postgres] },
        ["collation NOCASE"] = new() { After = EachOwn<string>(property => property.SetCollation("NOCASE")), Stores = [Sqlite] },
        ["binary collation"] = new() { After = EachOwn<string>(property => property.SetCollation("utf8mb4_bin")), Stores = [MariaDb] },
        ["upper case"] = new() { After = Each(entity => Rename(entity, name => name.ToUpperInvariant())), KeptOn = [Sqlite, MariaDb] },
        ["upper case, last"] = new()
        {
            Finalizing = model => ForAll(model, entity => Rename(entity, name => name.ToUpperInvariant())),
            KeptOn = [Sqlite, MariaDb],
        },
        ["prefix for all names"] = new() { After = Each(entity => Rename(entity, name => $"x_{name}")), KeptOn = [MariaDb] },
        ["table prefix"] = new() { After = Each(entity => entity.SetTableName($"App {entity.GetTableName()}")) },
        ["default schema"] = new() { After = model => model.HasDefaultSchema("Shop"), Stores = [Sqlite, Postgres] },
        ["tables named after classes"] = new() { After = Each(entity => entity.SetTableName(entity.ClrType.Name)), KeptOn = [] },
        ["configured by class"] = new()
        {
            After = model => ForAll(model.Model, entity => model.Entity(entity.ClrType).Property<DateTime>("Created")),
            KeptOn = [],
        },
        ["conventions"] = new() { Conventions = conventions => conventions.Properties<string>().HaveMaxLength(10) },
        ["default mapping"] = new() { Conventions = conventions => conventions.DefaultTypeMapping<string>().HasMaxLength(10) },
        ["naming package"] = new() { Options = options => options.UseUpperSnakeCaseNamingConvention() },
        ["notifications"] = new() { After = UseNotifications },
        ["lazy proxies"] = new() { Options = options => options.UseLazyLoadingProxies() },
        ["tracking proxies"] = new() { Options = options => options.UseChangeTrackingProxies() },
    };

    private static void ForAll(IMutableModel model, Action<IMutableEntityType> change) => model.GetEntityTypes().ToList().ForEach(change);

    private static Action<ModelBuilder> Each(Action<IMutableEntityType> change) => model => ForAll(model.Model, change);

    private static Action<ModelBuilder> EachKey(Action<IMutableProperty> change) => Each(entity => change(entity.FindPrimaryKey()!.Properties[0]));

    private static Action<ModelBuilder> EachOwn<T>(Action<IMutableProperty> change) => Each(entity =>
        entity.GetProperties().Where(property => (Nullable.GetUnderlyingType(property.ClrType) ?? property.ClrType) == typeof(T)).ToList().ForEach(change));

    private static IMutableProperty AddRequired<T>(IMutableEntityType entity, string name)
    {
        var property = entity.AddProperty(name, typeof(T));
        property.IsNullable = false;
        return property;
    }

    private static void AddRequiredColumns(IMutableEntityType entity)
    {
        AddRequired<int>(entity, "Tenant");
        AddRequired<string>(entity, "CreatedBy").SetMaxLength(20);
        AddRequired<DateTime>(entity, "CreatedAt");
        AddRequired<DateTimeOffset>(entity, "ChangedAt");
        AddRequired<Guid>(entity, "Stamp").IsConcurrencyToken = true;
        AddRequired<decimal>(entity, "Weight");
        AddRequired<byte[]>(entity, "Hash");
        AddRequired<List<string>>(entity, "Tags");
        AddRequired<DayOfWeek>(entity, "Day").SetProviderClrType(typeof(string));
    }

    private static void AddRowVersion(IMutableEntityType entity)
    {
        var version = AddRequired<byte[]>(entity, "RowVersion");
        version.IsConcurrencyToken = true;
        version.ValueGenerated = ValueGenerated.OnAddOrUpdate;
    }

    private static void AddXmin(IMutableEntityType entity)
    {
        var version = AddRequired<uint>(entity, "Version");
        version.IsConcurrencyToken = true;
        version.ValueGenerated = ValueGenerated.OnAddOrUpdate;
    }

    private static void AddOwner(ModelBuilder model)
    {
        var notes = model.Entity<Note>().Metadata;
        foreach (var entity in model.Model.GetEntityTypes().Where(entity => entity != notes).ToList())
        {
            entity.AddForeignKey(AddRequired<int>(entity, "Owner"), notes.FindPrimaryKey()!, notes).IsRequired = true;
        }
    }

    private static void AddCheckedColumn(IMutableEntityType entity)
    {
        AddRequired<int>(entity, "tenant");
        entity.AddCheckConstraint($"ck_{entity.GetTableName()}", "tenant > 0");
    }

    private static void AddTenantToKey(IMutableEntityType entity) =>
        entity.SetPrimaryKey([AddRequired<int>(entity, "Tenant"), .. entity.FindPrimaryKey()!.Properties]);

    private static void AddSurrogateKey(IMutableEntityType entity) => entity.SetPrimaryKey(AddRequired<long>(entity, "Surrogate"));

    private static void AddSoftDelete(IMutableEntityType entity)
    {
        AddRequired<bool>(entity, "IsDeleted");
        var row = Expression.Parameter(entity.ClrType);
        var isDeleted = Expression.Call(typeof(EF), nameof(EF.Property), [typeof(bool)], row, Expression.Constant("IsDeleted"));
        entity.SetQueryFilter(Expression.Lambda(Expression.Not(isDeleted), row));
    }

    private static void UseNotifications(ModelBuilder model)
    {
        model.HasChangeTrackingStrategy(ChangeTrackingStrategy.ChangedNotifications);
        model.Entity<Note>().HasChangeTrackingStrategy(ChangeTrackingStrategy.Snapshot);
    }

    private static void Rename(IMutableEntityType entity, Func<string, string> rename)
    {
        entity.SetTableName(rename(entity.GetTableName()!));
        entity.GetProperties().ToList().ForEach(property => property.SetColumnName(rename(property.GetColumnName())));
        entity.GetKeys().ToList().ForEach(key => key.SetName(rename(key.GetName()!)));
        entity.GetIndexes().ToList().ForEach(index => index.SetDatabaseName(rename(index.GetDatabaseName()!)));
    }
}
