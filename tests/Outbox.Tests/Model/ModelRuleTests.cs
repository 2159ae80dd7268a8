using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Migrations;

namespace Phased.Outbox.Tests;

public sealed class SqliteModelRuleTests() : ModelRuleTests(Store.Sqlite)
{
    public static TheoryData<string> Rules => RulesOf(Store.Sqlite);

    [Theory]
    [MemberData(nameof(Rules))]
    public Task Rule_ForAllEntities_LeavesAWorkingOutbox(string rule) => CheckAsync(rule);
}

public sealed class MariaDbModelRuleTests() : ModelRuleTests(Store.MariaDb)
{
    public static TheoryData<string> Rules => RulesOf(Store.MariaDb);

    [Theory]
    [MemberData(nameof(Rules))]
    public Task Rule_ForAllEntities_LeavesAWorkingOutbox(string rule) => CheckAsync(rule);
}

public sealed class PostgresModelRuleTests() : ModelRuleTests(Store.Postgres)
{
    public static TheoryData<string> Rules => RulesOf(Store.Postgres);

    [Theory]
    [MemberData(nameof(Rules))]
    public Task Rule_ForAllEntities_LeavesAWorkingOutbox(string rule) => CheckAsync(rule);

    [Theory]
    [MemberData(nameof(Rules))]
    public Task Rule_ForAllEntities_LeavesAWorkingJournal(string rule) => CheckJournalAsync(rule);

    [Theory]
    [InlineData("hi-lo before")]
    [InlineData("hi-lo after")]
    public async Task HiLo_WithATableThatDoesNotNumberItsRows_NumbersThemFromTheSequence(string rule)
    {
        var database = await NewEmptyDatabaseAsync();
        await using var byHand = RuledDb.ByHand(database, ModelRules.All[rule]);
        await byHand.Database.EnsureCreatedAsync();

        await ExerciseAsync(await StartAsync(database, ModelRules.All[rule]));
    }

    [Fact]
    public async Task HiLo_WithANewTable_TakesNoKeysFromTheApplication()
    {
        var database = await NewEmptyDatabaseAsync();
        var app = await StartAsync(database, ModelRules.All["hi-lo before"]);
        await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        await app.InScopeAsync(async (_, events) => await events.Standalone().FireAsync(new Placed(1)));

        Assert.Equal(false, await SqlAsync("select is_called from \"EntityFrameworkHiLoSequence\"", database));
    }

    [Fact]
    public async Task IdentityCache_ForAllKeys_LeavesRowsNumberedInTheOrderOfWriting()
    {
        var rule = new ModelRule
        {
            After = model => model.Model.GetEntityTypes().SelectMany(entity => entity.FindPrimaryKey()!.Properties)
                .Where(key => key.ClrType != typeof(Guid)).ToList().ForEach(key => key.SetIdentityNumbersToCache(20)),
        };
        var database = await NewEmptyDatabaseAsync();

        await (await StartAsync(database, rule)).InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        Assert.Equal(1L, await SqlAsync("select cache_size from pg_sequences where sequencename like 'phased_outbox%'", database));
        Assert.Equal(20L, await SqlAsync("select cache_size from pg_sequences where sequencename like 'Note%'", database));
    }

    [Fact]
    public async Task MaxLength_ThatAMigrationHasAlreadyApplied_Stays()
    {
        var database = await NewDatabaseAsync<MigratedDb>();
        var app = await StartAsync(more: events => events.AddPersistence<MigratedDb>().Services.AddDbContext<MigratedDb>(database.Configure));
        await using var scope = app.Host.Services.CreateAsyncScope();
        var db = scope.ServiceProvider.GetRequiredService<MigratedDb>();
        Script.OnCall = _ => throw new TimeoutException(new string('e', 5_000));

        await scope.ServiceProvider.GetRequiredService<IEvent<Fanned>>().In(db).FireAsync(new Fanned(1, []));

        await app.UntilAsync(pending: 0, dead: 2);
        Assert.All(await app.DeadAsync(), letter => Assert.Equal(4000, letter.Error.Length));
        Assert.Contains("payload character varying(4000)", db.Database.GenerateCreateScript());
    }

    [Fact]
    public void MaxLength_ThatAMigrationHasAppliedToAnIndexedColumnOnSqlServer_Stays()
    {
        var services = new ServiceCollection().AddDbContext<MigratedDb>(options => options
            .UseSqlServer("Server=localhost")
            .AmongMany());
        using var provider = services.AddEvents().AddPersistence<MigratedDb>().Services.BuildServiceProvider();

        var script = provider.GetRequiredService<MigratedDb>().Database.GenerateCreateScript();

        Assert.Contains("[observer] nvarchar(4000)", script);
    }

    private sealed class MigratedDb(DbContextOptions<MigratedDb> options) : DbContext(options)
    {
        protected override void OnModelCreating(ModelBuilder modelBuilder) => ModelRules.All["long strings"].After!(modelBuilder.AddOutbox());
    }

    [DbContext(typeof(MigratedDb))]
    private sealed class MigratedDbSnapshot : ModelSnapshot
    {
        protected override void BuildModel(ModelBuilder modelBuilder)
        {
            modelBuilder.Entity("Phased.Outbox").Property<string>("observer").HasColumnType("nvarchar(4000)");
            foreach (var name in new[] { "event_name", "payload", "headers", "error" })
            {
                modelBuilder.Entity("Phased.Outbox").Property<string>(name).HasColumnType("character varying(4000)");
            }
        }
    }
}

/// <summary>What an application does to all its entities reaches the outbox's too.</summary>
/// <remarks>These fill the twenty service providers that EF allows a process, so they run after all other tests.</remarks>
[Collection(nameof(RunLast))]
public abstract class ModelRuleTests(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task RequiredColumns_ThatTheTablesLack_AreNotWritten() =>
        await ExerciseAsync(await StartAsync(Database, ModelRules.All["required columns"]));

    [Fact]
    public async Task RequiredColumns_InATransactionScope_AreFilled()
    {
        var app = await StartAsync(await NewEmptyDatabaseAsync(), ModelRules.All["required columns"]);
        await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        await app.InScopeAsync(async (_, events) =>
        {
            using var scope = new System.Transactions.TransactionScope(System.Transactions.TransactionScopeAsyncFlowOption.Enabled);
            await events.FireAsync(new Placed(1));
            scope.Complete();
        });

        await Script.FinishedAsync(1);
    }

    [Fact]
    public async Task Start_WithAModelThatEfRefuses_GivesItsErrorAlone()
    {
        var keyless = new ModelRule { After = model => model.Entity("Broken").Property<int>("Number") };

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => StartAsync(Database, keyless));

        Assert.Contains("requires a primary key", refusal.Message.Split('\n')[1]);
        Assert.DoesNotContain("no outbox", refusal.Message);
        Assert.DoesNotContain("tenant", refusal.Message);
    }

    protected static TheoryData<string> RulesOf(Store store) => [.. ModelRules.All.Where(rule => rule.Value.Stores.Contains(store)).Select(rule => rule.Key)];

    /// <summary>Tables that can be used are made by a context without Phased's part, and must then need no migration.</summary>
    protected async Task CheckAsync(string name)
    {
        var (rule, database) = (ModelRules.All[name], await NewEmptyDatabaseAsync());
        var app = await StartAsync(database, rule, events => events.AddPersistence<LedgerDb>().Services.AddDbContext<LedgerDb>(Database.Configure));
        await app.InScopeAsync(async (db, _) =>
        {
            if (rule.KeptOn.Contains(Store))
            {
                await using var byHand = RuledDb.ByHand(database, rule);
                await byHand.Database.EnsureCreatedAsync();
                Assert.Empty(db.GetService<IMigrationsModelDiffer>().GetDifferences(TablesOf(byHand), TablesOf(db)));
            }

            await db.Database.EnsureCreatedAsync();
        });

        await ExerciseAsync(app);
        await ExerciseInboxAsync(app);
    }

    protected Task<App> StartAsync(TestDatabase database, ModelRule rule, Action<EventsBuilder>? more = null) => StartAsync(more: events =>
    {
        events.Services.AddDbContext<ShopDb>(options => RuledDb.Configure(options, database, rule));
        events.Services.AddScoped<ShopDb>(scope => new RuledDb(scope.GetRequiredService<DbContextOptions<ShopDb>>(), rule));
        more?.Invoke(events);
    });

    /// <summary>Uses each statement of the outbox: large, ordered and scheduled rows, retries, and a dead letter with a long error.</summary>
    protected async Task ExerciseAsync(App app)
    {
        var (large, error) = (new string('x', 100_000), new string('e', 5_000));
        Script.OnCall = call => call.Payload is Placed ? throw new TimeoutException(error) : Task.CompletedTask;

        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            object[] payloads = [new Stepped(large, 1), new Stepped(large, 2), new Placed(3), new Reminder(4, DateTimeOffset.UtcNow.AddDays(-1))];
            foreach (var payload in payloads)
            {
                await events.FireAsync(payload);
            }

            await transaction.CommitAsync();
        });
        await app.InScopeAsync(async (db, events) => await events.In(db).Standalone().FireAsync(new Stepped(large, 5)));

        await app.UntilAsync(pending: 0, dead: 1);
        var letter = Assert.Single(await app.DeadAsync());
        Assert.Contains(error, letter.Error);
        Assert.True(await app.Outbox.DiscardAsync(letter.Id));
        Assert.Equal([1, 2, 5], Script.Finished.Where(call => call.Payload is Stepped).Select(call => call.Number));
        Assert.Contains(4, Script.Numbers);
    }

    protected async Task CheckJournalAsync(string name)
    {
        var app = await StartAsync(await NewEmptyDatabaseAsync(), ModelRules.All[name] with { Journal = Journal.On });
        await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        await ExerciseAsync(app);

        Assert.Equal([1, 2, 4, 5], await app.NumbersAsync(new() { State = DeliveryState.Delivered }));
        Assert.Equal([3], await app.NumbersAsync(new() { State = DeliveryState.Discarded }));
    }

    /// <summary>Events from another outbox leave a record each in this inbox.</summary>
    private async Task ExerciseInboxAsync(App app)
    {
        await using var scope = app.Host.Services.CreateAsyncScope();
        var noted = scope.ServiceProvider.GetRequiredService<IEvent<Noted>>().In(scope.ServiceProvider.GetRequiredService<LedgerDb>());

        await noted.FireAsync(new Noted(6));
        await noted.FireAsync(new Noted(7));

        await app.UntilAsync(pending: 0);
        Assert.Equal([6, 7], Script.Finished.Where(call => call.Payload is Noted).Select(call => call.Number).Order());
    }

    private static IRelationalModel TablesOf(DbContext db) => db.GetService<IDesignTimeModel>().Model.GetRelationalModel();
}

[CollectionDefinition(nameof(RunLast), DisableParallelization = true)]
public sealed class RunLast;
