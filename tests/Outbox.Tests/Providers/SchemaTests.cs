namespace Phased.Outbox.Tests;

/// <summary>What can be checked without a server.</summary>
public sealed class SchemaTests
{
    [Fact]
    public void Model_WithConventionsForAllProperties_KeepsItsColumns()
    {
        using var plain = new SchemaDb(new DbContextOptionsBuilder().AmongMany().UseNpgsql("Host=localhost").Options);
        using var styled = new StyledDb(new DbContextOptionsBuilder().AmongMany().UseNpgsql("Host=localhost").UseSnakeCaseNamingConvention().Options);

        Assert.Equal(plain.Database.GenerateCreateScript(), styled.Database.GenerateCreateScript());
    }

    [Fact]
    public void Model_OnSqlServer_GeneratesItsTablesInTheGivenSchema()
    {
        using var context = new SchemaDb(new DbContextOptionsBuilder().AmongMany().UseSqlServer("Server=localhost").Options);

        var script = context.Database.GenerateCreateScript();

        Assert.Contains("CREATE TABLE [events].[phased_outbox]", script);
        Assert.Contains("[seq] bigint NOT NULL IDENTITY", script);
        Assert.Contains("[payload] nvarchar(max) NOT NULL", script);
        Assert.Contains("[ix_phased_outbox_due] ON [events].[phased_outbox] ([observer], [format], [due_at], [seq]) WHERE due_at IS NOT NULL", script);
    }

    [Fact]
    public void Model_OfARegisteredContextOnSqlServer_HasTheSameTablesAsOneBuiltByHand()
    {
        using var services = new ServiceCollection().AmongMany().AddDbContext<ShopDb>(o => o.UseSqlServer("Server=localhost"))
            .AddEvents().AddPersistence<ShopDb>().Services.BuildServiceProvider();
        using var byHand = new ShopDb(new DbContextOptionsBuilder<ShopDb>().AmongMany().UseSqlServer("Server=localhost").Options);

        Assert.Equal(byHand.Database.GenerateCreateScript(), services.GetRequiredService<ShopDb>().Database.GenerateCreateScript());
    }

    [Fact]
    public void Manual_ShowsTheDdlThatTheModelGenerates()
    {
        using var context = new SchemaDb(new DbContextOptionsBuilder().AmongMany().UseNpgsql("Host=localhost").Options);
        var manual = File.ReadAllText(Repository.PathOf("docs/operations.md"));

        var statements = context.Database.GenerateCreateScript().ReplaceLineEndings("\n").Replace("events.", "", StringComparison.Ordinal)
            .Split("\n\n", StringSplitOptions.TrimEntries).Where(statement => statement.StartsWith("CREATE", StringComparison.Ordinal)).ToList();

        Assert.Equal(7, statements.Count);
        Assert.All(statements, statement => Assert.Contains(statement, manual));
    }

    private class SchemaDb(DbContextOptions options) : DbContext(options)
    {
        protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox("events");
    }

    private sealed class StyledDb(DbContextOptions options) : SchemaDb(options)
    {
        protected override void ConfigureConventions(ModelConfigurationBuilder configurationBuilder)
        {
            configurationBuilder.Properties<string>().HaveMaxLength(50).AreUnicode(false).HaveColumnType("varchar(50)");
            configurationBuilder.Properties<Guid>().HaveConversion<string>();
            configurationBuilder.Properties<long>().HaveConversion<Microsoft.EntityFrameworkCore.Storage.ValueConversion.NumberToStringConverter<long>>();
        }
    }
}
