using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Persistence.Tests;

public sealed class ExplicitTransactionTests
{
    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task End_WithoutACommit_InAnyWay_FailsTheEventsOnce(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        Func<Unit, IDbContextTransaction, Task>[] endings =
        [
            (unit, _) => unit.Rollback(),
            (_, transaction) => transaction.RollbackAsync(),
            (unit, transaction) => unit.End(transaction),
            (unit, _) => unit.DisposeAsync().AsTask(),
            (unit, _) => unit.Db.Database.CloseConnectionAsync(),
        ];
        foreach (var end in endings)
        {
            var unit = app.Open(async);
            var transaction = await unit.Begin();
            var id = await unit.PlaceAndSave();
            await end(unit, transaction);
            app.AssertLost(id);
            await unit.End(transaction);
            app.AssertLost(id);
        }
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task RollbackToSavepoint_UndoesOnlyTheEventsFiredSince(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open(async);
        await unit.Begin();
        var a = await unit.PlaceAndSave();
        await unit.Savepoint("s1");
        var b = await unit.PlaceAndSave(new Checked(App.NewId()));
        await unit.Savepoint("s2");
        var c = await unit.PlaceAndSave();
        await unit.RollbackTo("s1");
        var d = await unit.PlaceAndSave();
        Assert.Equal([(b, "InProgress")], app.Heard.All);
        await unit.Commit();

        Assert.All([a, d], app.AssertStored);
        Assert.All([b, c], app.AssertLost);
        Assert.Empty(app.Heard.In("BeforeCompletion"));
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task RollbackToSavepoint_TakesBackTheDoomOfAnObserver(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open(async);
        await unit.Begin();
        var id = await unit.PlaceAndSave();
        await unit.Savepoint("risky");
        await Assert.ThrowsAsync<PlannedException>(() => unit.Fire(new Immediate(_ => throw new PlannedException())));
        Assert.True(unit.Transactions.Current!.IsRollbackOnly);
        await unit.RollbackTo("risky");
        await unit.Commit();

        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Commit_WithUnsavedChanges_ThrowsAndRollsBack(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open(async);
        var transaction = await unit.Begin();
        var (saved, unsaved) = (await unit.PlaceAndSave(), await unit.Place());

        Assert.Contains("ShopDb has changes that were not saved", (await Assert.ThrowsAsync<InvalidOperationException>(unit.Commit)).Message);

        await transaction.RollbackAsync();
        Assert.All([saved, unsaved], app.AssertLost);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Commit_WithoutEvents_LeavesUnsavedChangesAlone(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        await unit.Begin();
        await unit.Services.AddRow(id);
        await unit.Commit();

        Assert.False(app.Has(id));
        Assert.True(unit.Db.ChangeTracker.HasChanges());
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Save_FailsAndIsMended_TheCommitDeliversOnce(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, raised, taken) = (app.Open(async), App.NewId(), await app.TakenIdAsync());
        var early = await unit.Place();
        await unit.Begin();
        var late = await unit.Place();
        var order = unit.Db.Add(new Order { Number = taken }.Raise(new Started(raised) { InProgress = services => services.AddRow(raised) })).Entity;
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        order.Number = raised;
        await unit.Save();
        await unit.Commit();

        Assert.Equal([early, late, raised], app.Heard.In("AfterSuccess"));
        Assert.All([early, late, raised], app.AssertStored);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Save_FailsAndIsDiscarded_TheEntitysEventFailsAtTheCommit(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, raised, taken) = (app.Open(async), App.NewId(), await app.TakenIdAsync());
        await unit.Begin();
        var kept = await unit.PlaceAndSave();
        unit.Db.Add(new Order { Number = taken }.Raise(new Happened(raised)));
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        unit.Db.ChangeTracker.Clear();
        await unit.Commit();

        app.AssertStored(kept);
        app.AssertLost(raised);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task SaveWithoutAccepting_RolledBackAndDoneAgain_DeliversOnce(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, extra) = (app.Open(async), App.NewId());
        var id = await unit.Place(new Checked(App.NewId()) { BeforeCompletion = services => services.SaveRow(extra) });
        foreach (var end in new[] { unit.Rollback, unit.Commit })
        {
            await unit.Begin();
            await unit.Save(accept: false);
            await end();
        }

        app.AssertStored(id);
        Assert.True(app.Has(extra));
    }

    [Fact]
    public async Task Commit_FailsOnSqliteAndIsTriedAgain_Succeeds()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        await unit.Begin();
        var id = await unit.PlaceAndSave(new Checked(App.NewId()));
        await unit.Db.Database.ExecuteSqlRawAsync("insert into links values (-1)");
        await Assert.ThrowsAnyAsync<System.Data.Common.DbException>(unit.Commit);
        var mended = await unit.PlaceAndSave(new Happened(-1));
        await unit.Commit();

        Assert.Equal("InProgress BeforeCompletion AfterSuccess Committed", app.Heard.Of(id));
        app.AssertStored(mended);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ContextsThatShareATransaction_AreOneCandidate_AndEitherCanCommit(Store store)
    {
        await using var app = await App.StartWithAsync(store, (services, database) =>
        {
            services.AddDbContext<ShopDb>(database.Configure).AddDbContext<UsersDb>(database.Configure);
            services.AddEvents().AddPersistence<ShopDb>().AddPersistence<UsersDb>();
        });
        var (unit, id) = (app.Open(), App.NewId());
        var users = unit.Services.GetRequiredService<UsersDb>();
        var owner = await unit.Begin();
        users.Database.SetDbConnection(unit.Db.Database.GetDbConnection());
        await (await users.Database.UseTransactionAsync(owner.GetDbTransaction()))!.DisposeAsync();
        var borrower = await users.Database.UseTransactionAsync(owner.GetDbTransaction());
        await unit.Fire(new Checked(id) { BeforeCompletion = _ => Task.FromResult(users.Add(new Row { Id = id })) });
        await borrower!.CommitAsync();
        await owner.DisposeAsync();

        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task Fire_InAForeignTransaction_IsRefused(Store store)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();
        var waiting = await unit.Place();
        await unit.Db.Database.OpenConnectionAsync();
        await using var foreign = await unit.Db.Database.GetDbConnection().BeginTransactionAsync();
        await unit.Db.Database.UseTransactionAsync(foreign);

        Assert.Contains("whose end Phased cannot see", (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Place())).Message);
        await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Save());
        await unit.Commit();
        await unit.DisposeAsync();
        app.AssertLost(waiting);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task Commit_OnTheDbTransactionItself_IsInDoubt_NotAFailure(Store store)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();
        var transaction = await unit.Begin();
        var id = await unit.PlaceAndSave();
        await transaction.GetDbTransaction().CommitAsync();
        await transaction.DisposeAsync();

        Assert.Equal(Outcomes.InDoubt, app.Heard.Of(id));
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task Commit_AnInterceptorThrowsAfterIt_TheEventsStillSucceed(Store store)
    {
        var faults = new Faults { AfterCommit = 1 };
        await using var app = await App.StartAsync(store, (options, _) => options.AddInterceptors(faults));
        var unit = app.Open();
        await unit.Begin();
        var id = await unit.PlaceAndSave();
        await Assert.ThrowsAsync<TransientException>(unit.Commit);

        app.AssertStored(id);
    }

    [Fact]
    public async Task Begin_ASecondOnALockedSqliteFile_IsRefusedAtOnce()
    {
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, database) =>
        {
            services.AddDbContext<ShopDb>(database.Configure).AddDbContext<UsersDb>(database.Configure);
            services.AddEvents().AddPersistence<ShopDb>().AddPersistence<UsersDb>();
        });
        var unit = app.Open();
        await unit.Begin();
        var users = unit.Services.GetRequiredService<UsersDb>();

        Assert.Contains("one writer", (await Assert.ThrowsAsync<InvalidOperationException>(() => users.Database.BeginTransactionAsync())).Message);
        Assert.Equal(0, await users.Rows.CountAsync());
    }
}
