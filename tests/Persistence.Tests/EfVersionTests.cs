using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Persistence.Tests;

/// <summary>What another version of EF Core could change without a compile error. CI runs them on each end of the supported range.</summary>
public sealed class EfVersionTests
{
    [Fact]
    public void EveryMemberThatThePackageCalls_Exists()
    {
        var module = typeof(PersistenceOptions).Module;
        using var file = new PEReader(File.OpenRead(module.FullyQualifiedName));
        var metadata = file.GetMetadataReader();

        // A member of a generic type may need type arguments that only its caller has.
        var members = metadata.MemberReferences
            .Select(member => (Failure: Record.Exception(() => module.ResolveMember(MetadataTokens.GetToken(member))), member))
            .Where(found => found.Failure is not ArgumentException || metadata.GetMemberReference(found.member).Parent.Kind != HandleKind.TypeSpecification)
            .ToList();

        Assert.NotEmpty(members);
        Assert.Empty(members.Select(found => found.Failure?.Message).OfType<string>());
    }

    [Fact]
    public async Task Transaction_PassesEveryVirtualMethodOnToTheProviders()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        await using var transaction = await app.Open().Begin();

        var inherited = transaction.GetType().GetMethods(BindingFlags.Instance | BindingFlags.Public)
            .Where(method => method is { IsVirtual: true, IsFinal: false } && method.DeclaringType == typeof(RelationalTransaction));

        // The id is copied from the provider's transaction.
        Assert.Equal(["get_TransactionId"], inherited.Select(method => method.Name));
    }

    [Fact]
    public async Task Provider_ChosenInOnConfiguring_HasItsTransactionsWatched()
    {
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, database) =>
            services.AddSingleton(database).AddDbContext<ShopDb, SelfConfiguredDb>().AddEvents().AddPersistence<SelfConfiguredDb>());
        var unit = app.Open();

        await unit.Begin();
        var id = await unit.PlaceAndSave();
        await unit.Rollback();

        app.AssertLost(id);
    }

    private sealed class SelfConfiguredDb(DbContextOptions<SelfConfiguredDb> options, TestDatabase database) : ShopDb(options)
    {
        protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) => database.Configure(optionsBuilder);
    }
}
