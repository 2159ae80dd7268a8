using System.Transactions;
using Dapper;

namespace Phased.Persistence.Tests;

public sealed class TransactionScopeTests
{
    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task NestedScope_Completed_EndsWithTheOuterOne(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (first, second, ids) = (app.Open(), app.Open(), new[] { App.NewId(), App.NewId() });
        await first.InTransaction(Source.Scope, async () =>
        {
            await first.PlaceAndSave(new Happened(ids[0]));
            await second.InTransaction(Source.Scope, () => second.Place(new Happened(ids[1])));
            Assert.Equal(2, await second.Db.Rows.CountAsync(row => ids.Contains(row.Id)));
            await second.DisposeAsync();
            Assert.Empty(app.Heard.All);
        });

        Assert.All(ids, app.AssertStored);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task NestedScope_NotCompleted_FailsAll_AlsoWhatIsFiredAfterIt(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(), new[] { App.NewId(), App.NewId() });
        await Assert.ThrowsAnyAsync<TransactionException>(() => unit.InTransaction(Source.Scope, async () =>
        {
            await unit.PlaceAndSave(new Happened(ids[0]));
            App.Scope().Dispose();
            await unit.Place(new Happened(ids[1]));
        }));

        Assert.All(ids, app.AssertLost);
    }

    [Theory]
    [InlineData(TransactionScopeOption.RequiresNew)]
    [InlineData(TransactionScopeOption.Suppress)]
    public async Task SeparateScope_OnPostgres_HasItsOwnOutcome(TransactionScopeOption option)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (outer, inner) = (App.NewId(), App.NewId());
        using (App.Scope())
        {
            await app.Open().PlaceAndSave(new Happened(outer));
            using var separate = App.Scope(option);
            await app.Open().PlaceAndSave(new Checked(inner));
            separate.Complete();
        }

        app.AssertLost(outer);
        app.AssertStored(inner);
    }

    [Theory]
    [InlineData(TransactionScopeOption.RequiresNew)]
    [InlineData(TransactionScopeOption.Suppress)]
    [Trait("Needs", "PrivateState")]
    public async Task SeparateScope_OnALockedSqliteFile_IsRefusedAtOnce(TransactionScopeOption option)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        await unit.InTransaction(Source.Scope, async () =>
        {
            await unit.PlaceAndSave(new Happened(id));
            using var separate = App.Scope(option);
            Assert.Contains("one writer", (await Assert.ThrowsAnyAsync<Exception>(() => app.Open().Services.SaveRow(App.NewId()))).Told());
        });

        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task Complete_WithUnsavedChanges_RollsBack_EvenIfTheContextIsGone(Store store)
    {
        await using var app = await App.StartAsync(store);
        foreach (var disposesFirst in new[] { false, true })
        {
            var unit = app.Open();
            var scope = App.Scope();
            var id = await unit.Place();
            await (disposesFirst ? unit.DisposeAsync() : ValueTask.CompletedTask);
            scope.Complete();

            Assert.Contains("changes that were not saved", Assert.Throws<TransactionAbortedException>(scope.Dispose).Told());
            app.AssertLost(id);
        }
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task BeforeCompletion_AfterTheFiringScopeHasEnded_WritesAtomically(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, extra) = (app.Open(), App.NewId(), App.NewId());
        using (var scope = App.Scope())
        {
            await unit.PlaceAndSave(new Checked(id) { BeforeCompletion = services => services.AddRow(extra) });
            scope.Complete();
            await unit.DisposeAsync();
        }

        app.AssertStored(id);
        Assert.True(app.Has(extra));
    }

    [Fact]
    public async Task Fire_BetweenCompleteAndDispose_IsRefused()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        using var scope = App.Scope();
        scope.Complete();

        Assert.Contains("between Complete() and Dispose()", (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Fire(new Happened(1)))).Message);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ThreadBoundScope_Works(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, extra) = (app.Open(), App.NewId(), App.NewId());
        void Work()
        {
            using var scope = new TransactionScope();
            unit.Db.Add(new Row { Id = id });
            unit.Events.Fire(new Checked(id) { BeforeCompletion = services => services.SaveRow(extra) });
            unit.Db.SaveChanges();
            scope.Complete();
        }

        Work();

        app.AssertStored(id);
        Assert.True(app.Has(extra));
    }

    [Fact]
    [Trait("Needs", "PrivateState")]
    public async Task Commit_WhileTheCallerHoldsTheConnection_IsNotPrepared()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (unit, id, raw) = (app.Open(), App.NewId(), App.NewId());
        await using var connection = app.Database.CreateConnection();
        await unit.InTransaction(Source.Scope, async () =>
        {
            await unit.PlaceAndSave(new Checked(id));
            await connection.OpenAsync();
            await connection.ExecuteAsync("insert into items values (@raw, 0)", new { raw });
        });

        app.AssertStored(id);
        Assert.True(app.Has(raw));
    }

    [Fact]
    public async Task EnlistedTransaction_IsJoined()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var unit = app.Open();
        using var transaction = new CommittableTransaction();
        await unit.Db.Database.OpenConnectionAsync();
        unit.Db.Database.EnlistTransaction(transaction);
        var id = await unit.PlaceAndSave();
        Assert.Empty(app.Heard.All);
        transaction.Commit();

        app.AssertStored(id);
    }

    [Fact]
    public async Task Bridge_AFailedSave_LeavesNoPartOfItself()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, early, taken) = (app.Open(), App.NewId(), await app.TakenIdAsync());
        await unit.InTransaction(Source.Scope, async () =>
        {
            unit.Db.AddRange(new Row { Id = early }, new Row { Id = taken });
            await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
            unit.Db.ChangeTracker.Clear();
        });

        Assert.False(app.Has(early));
    }

    [Fact]
    public async Task Bridge_HasTheFunctionsThatEfRegisters()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        using var scope = App.Scope();
        unit.Db.Add(new Row { Id = 1, Amount = 3 });
        await unit.Save();

        Assert.Equal(1.5m, await unit.Db.Rows.SumAsync(row => row.Amount * 0.5m));
    }

    [Fact]
    public async Task Bridge_ItsLimits_GetClearErrors()
    {
        await using var second = await App.CreateDatabaseAsync(Store.Sqlite);
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, database) =>
        {
            services.AddDbContext<ShopDb>(database.Configure).AddDbContext<UsersDb>(second.Configure);
            services.AddEvents().AddPersistence<ShopDb>().AddPersistence<UsersDb>();
        });
        var (unit, inMemory) = (app.Open(), app.Open());
        inMemory.Db.Database.SetConnectionString("Data Source=:memory:");
        using (App.Scope())
        {
            Assert.Contains("in memory", (await Assert.ThrowsAsync<InvalidOperationException>(() => inMemory.Db.Rows.CountAsync())).Message);
            await unit.PlaceAndSave();
            var users = unit.Services.GetRequiredService<UsersDb>();
            Assert.Contains("the only database", (await Assert.ThrowsAsync<InvalidOperationException>(() => users.Rows.CountAsync())).Message);
        }

        using var enlisted = new CommittableTransaction();
        Assert.Throws<InvalidOperationException>(() => unit.Db.Database.EnlistTransaction(enlisted));
    }
}
