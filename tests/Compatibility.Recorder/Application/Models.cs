namespace Phased.Tests.Compatibility;

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class LedgerDb(DbContextOptions<LedgerDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class SchemaDb(DbContextOptions<SchemaDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox("events");
}

/// <summary>The outbox's model on each provider. These contexts have no connection string.</summary>
public static class Models
{
    private static readonly Dictionary<string, Func<DbContext>> Factories = new()
    {
        [nameof(Store.Sqlite)] = () => new ShopDb(Options<ShopDb>().UseSqlite().Options),
        [nameof(Store.Postgres)] = () => new ShopDb(Options<ShopDb>().UseNpgsql().Options),
        [nameof(Store.MariaDb)] = () => new ShopDb(Options<ShopDb>().UseMySql(new MariaDbServerVersion("10.11")).Options),
        ["SqlServer"] = () => new ShopDb(Options<ShopDb>().UseSqlServer().Options),
        ["PostgresWithSchema"] = () => new SchemaDb(Options<SchemaDb>().UseNpgsql().Options),
        ["SqlServerWithSchema"] = () => new SchemaDb(Options<SchemaDb>().UseSqlServer().Options),
    };

    public static IEnumerable<string> Names => Factories.Keys;

    public static DbContext Create(string name) => Factories[name]();

    private static DbContextOptionsBuilder<T> Options<T>()
        where T : DbContext => new();
}
