using static Phased.Persistence.Tests.RegistrationTests;

namespace Phased.Persistence.Tests;

/// <summary>A fire that names no context joins one that its async flow got from a factory.</summary>
public sealed class FactoryTests
{
    public static MatrixTheoryData<Form, bool, bool> Forms => new([Form.Factory, Form.PooledFactory], [false, true], [false, true]);

    public static TheoryData<Form> Factories => [Form.Factory, Form.PooledFactory];

    [Theory, MemberData(nameof(Forms))]
    public async Task Fire_InTheTransactionOfAFactorysContext_SharesItsOutcome(Form form, bool persistenceFirst, bool fromSingleton)
    {
        await using var app = await StartAsync(form, persistenceFirst);
        var events = fromSingleton ? app.Services.GetRequiredService<IEvent<object>>() : app.Open().Events;
        var (lost, stored) = (App.NewId(), App.NewId());

        // The second context is the pool's first one again.
        foreach (var id in new[] { lost, stored })
        {
            await using var db = await FactoryOf(app).CreateDbContextAsync();
            await using var transaction = await db.Database.BeginTransactionAsync();
            await SaveInAHelperAsync(db, id);
            await events.FireAsync(new Happened(id));
            Assert.Equal("", app.Heard.Of(id));
            await (id == stored ? transaction.CommitAsync() : transaction.RollbackAsync());
        }

        app.AssertLost(lost);
        app.AssertStored(stored);
    }

    [Theory, MemberData(nameof(Forms))]
    public async Task Fire_BeforeTheSaveOfAFactorysContext_WaitsForIt(Form form, bool persistenceFirst, bool fromSingleton)
    {
        await using var app = await StartAsync(form, persistenceFirst);
        var events = fromSingleton ? app.Services.GetRequiredService<IEvent<object>>() : app.Open().Events;
        var (id, lost, stored) = (await app.TakenIdAsync(), App.NewId(), App.NewId());

        foreach (var fired in new[] { lost, stored })
        {
            await using var db = await FactoryOf(app).CreateDbContextAsync();
            (await db.Rows.SingleAsync(row => row.Id == id)).Amount++;
            await events.FireAsync(new Happened(fired));
            await (fired == stored ? db.SaveChangesAsync() : Task.CompletedTask);
        }

        Assert.Equal(Outcomes.Failure, app.Heard.Of(lost));
        Assert.Equal(Outcomes.Success, app.Heard.Of(stored));
    }

    [Theory, MemberData(nameof(Factories))]
    public async Task Fire_TheContextIsUsedOnlyInHelpers_StillJoinsIt(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: false);
        var id = App.NewId();
        static async Task AddAsync(ShopDb db, int id)
        {
            await Task.Yield();
            db.Add(new Row { Id = id });
        }

        await using (var db = await FactoryOf(app).CreateDbContextAsync())
        {
            await AddAsync(db, id);
            await app.Open().Fire(new Happened(id));
        }

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Factories))]
    public async Task Fire_JoinsNothing_AndTheFactoryWasRegisteredLate_WarnsOnce(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: true);

        await app.Open().Fire(new Happened(1));
        await app.Open().Fire(new Happened(2));

        Assert.Contains("Call AddPersistence after", Assert.Single(app.Problems).Message);
    }

    [Theory, MemberData(nameof(Factories))]
    public async Task Fire_InParallelTasks_EachJoinsItsOwnContext(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: false, Store.Postgres);
        var (events, ids) = (app.Open().Events, Enumerable.Range(0, 8).Select(_ => App.NewId()).ToArray());
        var (left, allHaveBegun) = (ids.Length, new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));

        await Task.WhenAll(ids.Select(async id =>
        {
            await using var db = await FactoryOf(app).CreateDbContextAsync();
            await using var transaction = await db.Database.BeginTransactionAsync();
            await SaveInAHelperAsync(db, id);
            if (Interlocked.Decrement(ref left) == 0)
            {
                allHaveBegun.SetResult();
            }

            await allHaveBegun.Task.WithDeadline();
            await events.FireAsync(new Happened(id));
            await (id % 2 == 0 ? transaction.CommitAsync() : transaction.RollbackAsync());
        }));

        Assert.All(ids, id => (id % 2 == 0 ? app.AssertStored : (Action<int>)app.AssertLost)(id));
    }

    [Fact]
    public async Task Fire_InAFactorysTransaction_ItsObserversWriteInThat()
    {
        await using var app = await StartAsync(Form.Factory, persistenceFirst: false);
        var (id, extra) = (App.NewId(), App.NewId());
        await using var db = await FactoryOf(app).CreateDbContextAsync();
        await using (await db.Database.BeginTransactionAsync())
        {
            await app.Open().Fire(new Started(id) { InProgress = services => services.SaveRow(extra) });
            Assert.True(await db.Rows.AnyAsync(row => row.Id == extra));
        }

        Assert.False(app.Has(extra));
    }

    [Fact]
    public async Task Fire_TheScopesContextAndAFactorysHaveWork_JoinsTheScopes_AndWarns()
    {
        await using var app = await StartAsync(Form.Factory, persistenceFirst: false, Store.Postgres);
        var unit = app.Open();
        await using var db = await FactoryOf(app).CreateDbContextAsync();
        await using var transaction = await db.Database.BeginTransactionAsync();
        await db.Rows.CountAsync();

        app.AssertStored(await unit.PlaceAndSave());
        Assert.DoesNotContain(app.Logs.Entries, entry => entry.EventId.Id == 113);
        await SaveInAHelperAsync(db, App.NewId());
        app.AssertStored(await unit.PlaceAndSave());

        Assert.Contains("In(db)", Assert.Single(app.Logs.Entries, entry => entry.EventId.Id == 113).Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Fire_TwoContextsFromFactoriesHaveWork_IsRefused_AndNamingOneWorks()
    {
        await using var app = await StartAsync(Form.Factory, persistenceFirst: false);
        var (events, id) = (app.Services.GetRequiredService<IEvent<object>>(), App.NewId());
        await using var first = await FactoryOf(app).CreateDbContextAsync();
        await using var second = await FactoryOf(app).CreateDbContextAsync();
        first.Add(new Row { Id = id });
        second.Add(new Row { Id = App.NewId() });

        var error = Assert.Throws<InvalidOperationException>(() => events.Fire(new Happened(id)));
        await events.In(first).FireAsync(new Happened(id));
        await first.SaveChangesAsync();

        Assert.Matches(@"two contexts from factories.*In\(db\)", error.Message);
        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(Factories))]
    public async Task Fire_WithNextSave_WaitsForAContextThatNothingHasUsedYet(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: false);
        var id = App.NewId();
        await using (await FactoryOf(app).CreateDbContextAsync())
        {
            await app.Services.GetRequiredService<IEvent<object>>().WithNextSave().FireAsync(new Happened(id));
        }

        app.AssertLost(id);
    }

    [Fact]
    public async Task Fire_AContextMadeInsideAUnitOfWork_HasWork_JoinsThatContext()
    {
        await using var app = await StartAsync(Form.Factory, persistenceFirst: false, Store.Postgres);
        var (unit, id) = (app.Open(), App.NewId());

        await unit.InTransaction(Source.RunAsync, async () =>
        {
            await using var neverSaved = await FactoryOf(app).CreateDbContextAsync();
            neverSaved.Add(new Row { Id = id });
            await unit.Fire(new Happened(id));
        });

        app.AssertLost(id);
    }

    [Fact]
    public async Task Fire_InAnAfterPhaseOrAUnitOfWork_LeavesTheCallersContextAlone()
    {
        await using var app = await StartAsync(Form.Factory, persistenceFirst: false);
        var (unit, inWork, inAfterPhase) = (app.Open(), App.NewId(), App.NewId());
        await using var db = await FactoryOf(app).CreateDbContextAsync();
        db.Add(new Row { Id = App.NewId() });

        await unit.InTransaction(Source.RunAsync, () => unit.Place(new Happened(inWork) { AfterSuccess = services => services.Fire(new Happened(inAfterPhase)) }));

        Assert.Equal([inWork, inAfterPhase], app.Heard.In("AfterSuccess"));
    }

    [Theory, InlineData(Form.Plain), InlineData(Form.Pool), InlineData(Form.Factory)]
    public async Task Fire_OfASingletonOrAnotherScope_DoesNotJoinAScopesOwnContext(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: false);
        app.Open().Db.Add(new Row { Id = App.NewId() });

        await app.Services.Fire(new Happened(1));
        await app.Open().Fire(new Happened(2));

        Assert.Equal([1, 2], app.Heard.In("AfterSuccess"));
    }

    private static IDbContextFactory<ShopDb> FactoryOf(App app) => app.Services.GetRequiredService<IDbContextFactory<ShopDb>>();

    private static async Task SaveInAHelperAsync(ShopDb db, int id)
    {
        db.Add(new Row { Id = id });
        await db.SaveChangesAsync();
    }
}
