namespace Phased.Persistence.Tests;

/// <summary>An event stands or falls with its own change, when a concurrency conflict has the application take some changes back.</summary>
public sealed class ConflictTests
{
    public enum Announcing
    {
        Fire,
        Raise,
    }

    /// <summary>SQLite lets the rival write only through the same connection, which the tests do on every database.</summary>
    public static MatrixTheoryData<Store, Source, Announcing> Cases => new(TestDatabase.LocalStores, Enum.GetValues<Source>(), Enum.GetValues<Announcing>());

    public static MatrixTheoryData<Source, Announcing> OnSqlite => new(Enum.GetValues<Source>(), Enum.GetValues<Announcing>());

    [Theory, MemberData(nameof(Cases))]
    public async Task Conflict_ReloadedAndCancelled_PaidOnlyFails(Store store, Source source, Announcing how)
    {
        await using var app = await App.StartAsync(store);
        var (unit, paid, cancelled) = (app.Open(), App.NewId(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await ConflictAsync(unit, order);
            await unit.Db.Entry(order).ReloadAsync();
            await ChangeAsync(unit, order, "cancelled", new Happened(cancelled), how);
        });

        Assert.Equal("cancelled", app.StatusOf(order));
        Assert.Equal(Outcomes.Failure, app.Heard.Of(paid));
        Assert.Equal(Outcomes.Success, app.Heard.Of(cancelled));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Conflict_ReloadedAndChangedWithNoEvent_PaidIsNeverRevived(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await ConflictAsync(unit, order);
            await unit.Db.Entry(order).ReloadAsync();
            order.Status = "cancelled";
        });
        order.Status = "paid";
        await unit.Save();

        Assert.Equal(Outcomes.Failure, app.Heard.Of(paid));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Conflict_ForcedThroughWithAFurtherEdit_DeliversOnce(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await ConflictAsync(unit, order);
            await ForceAsync(unit, order);
            order.Status = "shipped";
        });

        Assert.Equal(Outcomes.Success, app.Heard.Of(paid));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Conflict_ForcedThroughByALoopThatAnnouncesAgain_DeliversOnce(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await ConflictAsync(unit, order);
            await ForceAsync(unit, order);
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
        });

        Assert.Equal([paid], app.Heard.In("AfterSuccess"));
    }

    [Theory, InlineData(Announcing.Fire), InlineData(Announcing.Raise)]
    public async Task Conflict_InAStrategysRetry_IsForcedAndFiredAgain_OneEventSucceeds(Announcing how)
    {
        var faults = new Faults();
        await using var app = await App.StartAsync(Store.Sqlite, faults.Retrying);
        var (unit, paid, attempts) = (app.Open(), App.NewId(), 0);
        var order = await unit.StoreOrderAsync();
        faults.Writes = 1;

        await unit.Db.Database.CreateExecutionStrategy().ExecuteAsync(async () =>
        {
            attempts++;
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            if (attempts > 1)
            {
                await ConflictAsync(unit, order);
                await ForceAsync(unit, order);
                await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            }

            await unit.Save();
        });

        Assert.Equal(2, attempts);
        Assert.Equal("paid", app.StatusOf(order));
        Assert.Equal([paid], app.Heard.In("AfterSuccess"));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Conflict_ReloadedAndDoneAgainWithANewEvent_OnlyThatSucceeds(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, first, second) = (app.Open(), App.NewId(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(first), how);
            await ConflictAsync(unit, order);
            await unit.Db.Entry(order).ReloadAsync();
            await ChangeAsync(unit, order, "paid", new Happened(second), how);
        });

        Assert.Equal([second], app.Heard.In("AfterSuccess"));
    }

    [Theory]
    [InlineData(Source.BareSave, Announcing.Raise)]
    [InlineData(Source.Explicit, Announcing.Raise)]
    [InlineData(Source.Explicit, Announcing.Fire)]
    public async Task Conflict_ReloadedAndTheSameValueSetWithNoEvent_DeliversOnce(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await ConflictAsync(unit, order);
            await unit.Db.Entry(order).ReloadAsync();
            order.Status = "paid";
        });

        Assert.Equal([paid], app.Heard.In("AfterSuccess"));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Conflict_OverwrittenByHandWithTheStoredValues_PaidFails(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await ConflictAsync(unit, order);
            await ForceAsync(unit, order);
            unit.Db.Entry(order).CurrentValues.SetValues(unit.Db.Entry(order).OriginalValues);
        });

        Assert.Equal(Outcomes.Failure, app.Heard.Of(paid));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Conflict_OfOneOrderInABatch_OnlyItsEventsFail(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        Order[] orders = [await unit.StoreOrderAsync(), await unit.StoreOrderAsync(), await unit.StoreOrderAsync()];

        await unit.InTransaction(source, async () =>
        {
            foreach (var order in orders)
            {
                await ChangeAsync(unit, order, "paid", new Started(order.Number) { InProgress = services => services.AddRow(App.NewId()) }, how);
                await ChangeAsync(unit, order, "paid", new Happened(-order.Number), how);
            }

            await ConflictAsync(unit, orders[1]);
            await unit.Db.Entry(orders[1]).ReloadAsync();
        });

        Assert.Equal([orders[0].Number, -orders[0].Number, orders[2].Number, -orders[2].Number], app.Heard.In("AfterSuccess"));
        Assert.Equal([orders[1].Number, -orders[1].Number], app.Heard.In("AfterFailure"));
    }

    [Theory, MemberData(nameof(OnSqlite))]
    public async Task Reload_BeforeAnySave_TakesTheEventWithTheChange(Source source, Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid, cancelled) = (app.Open(), App.NewId(), App.NewId());
        var order = await unit.StoreOrderAsync();

        await unit.InTransaction(source, async () =>
        {
            await ChangeAsync(unit, order, "paid", new Happened(paid), how);
            await unit.Db.Entry(order).ReloadAsync();
            await ChangeAsync(unit, order, "cancelled", new Happened(cancelled), how);
        });

        Assert.Equal([cancelled], app.Heard.In("AfterSuccess"));
    }

    [Theory, InlineData(Announcing.Fire), InlineData(Announcing.Raise)]
    public async Task Rollback_TheWorkIsDoneAgainOnTheStaleEntity_IsRefused_UntilItIsLoadedAnew(Announcing how)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();
        await unit.Begin();
        await ChangeAsync(unit, order, "paid", new Happened(paid), how);
        await unit.Save();
        await unit.Rollback();
        Task PayAsync() => unit.InTransaction(Source.Explicit, () => ChangeAsync(unit, order, "paid", new Happened(paid), how));

        var error = await Assert.ThrowsAsync<InvalidOperationException>(PayAsync);
        Assert.Contains("ChangeTracker.Clear()", error.Message);
        Assert.Empty(app.Heard.In("AfterSuccess"));
        unit.Db.ChangeTracker.Clear();
        order = await unit.Db.Orders.SingleAsync();
        await PayAsync();

        Assert.Equal([paid], app.Heard.In("AfterSuccess"));
        Assert.Equal("paid", app.StatusOf(order));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task Rollback_TheStaleEntityRaisesItsEventAgain_ABareSaveIsRefused(bool savesAnotherRow)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, paid) = (app.Open(), App.NewId());
        var order = await unit.StoreOrderAsync();
        await unit.Begin();
        await ChangeAsync(unit, order, "paid", new Happened(paid), Announcing.Raise);
        await unit.Save();
        await unit.Rollback();

        await ChangeAsync(unit, order, "paid", new Happened(paid), Announcing.Raise);
        if (savesAnotherRow)
        {
            await unit.Services.AddRow(App.NewId());
        }

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Save());

        Assert.Contains("ChangeTracker.Clear()", error.Message);
        Assert.Equal("new", app.StatusOf(order));
        Assert.Empty(app.Heard.In("AfterSuccess"));
    }

    [Theory, InlineData(Store.Postgres), InlineData(Store.MariaDb)]
    public async Task Conflict_InAScope_LeavesTheBatchHalfWritten_AndDiscardingItIsRefused(Store store)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();
        var (first, second) = (await unit.StoreOrderAsync(), await unit.StoreOrderAsync());

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(Source.Scope, async () =>
        {
            await ChangeAsync(unit, first, "paid", new Happened(first.Number), Announcing.Fire);
            await ChangeAsync(unit, second, "paid", new Happened(second.Number), Announcing.Fire);
            await ConflictAsync(unit, second);
            unit.Db.ChangeTracker.Clear();
        }));

        Assert.Contains("failed half way", error.Told());
        Assert.Equal("new", app.StatusOf(first));
        Assert.Empty(app.Heard.In("AfterSuccess"));
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task RollbackToSavepoint_TakesBackAChangeThatWasFiredBeforeIt_AndItsEventFails(Store store)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();
        await unit.Begin();
        var id = await unit.Place();
        await unit.Savepoint("s");
        await unit.Save();
        await unit.RollbackTo("s");
        await unit.Commit();

        app.AssertLost(id);
    }

    [Fact]
    public async Task Fire_AfterAStatement_OutlivesAnEarlierChangeThatIsDiscarded()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, written) = (app.Open(), App.NewId());
        await unit.Begin();
        var discarded = await unit.Place();
        await unit.Services.InsertRow(written);
        await unit.Fire(new Happened(written));
        unit.Db.ChangeTracker.Clear();
        await unit.Commit();

        app.AssertLost(discarded);
        app.AssertStored(written);
    }

    [Theory, InlineData(400, 350), InlineData(2_000, 0)]
    public async Task Fire_InALongLoopOfUpdates_LeavesTheTrackerAlone_AndFailsOnlyTheEventOfAReloadedRow(int count, int reloaded)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, detections) = (app.Open(), 0);
        var rows = Enumerable.Range(0, count).Select(_ => new Row { Id = App.NewId() }).ToArray();
        unit.Db.AddRange(rows);
        await unit.Save();
        unit.Db.ChangeTracker.DetectingAllChanges += (_, _) => detections++;

        foreach (var row in rows)
        {
            row.Amount++;
            await unit.Fire(new Happened(row.Id));
        }

        Assert.InRange(detections, 0, 1);
        await unit.Db.Entry(rows[reloaded]).ReloadAsync();
        await unit.Save();

        Assert.Equal([rows[reloaded].Id], app.Heard.In("AfterFailure"));
        Assert.Equal(count - 1, app.Heard.In("AfterSuccess").Length);
    }

    private static Task ChangeAsync(Unit unit, Order order, string status, Happened e, Announcing how)
    {
        order.Status = status;
        return how == Announcing.Fire ? unit.Fire(e) : Task.FromResult(order.Raise(e));
    }

    private static async Task ConflictAsync(Unit unit, Order order)
    {
        await unit.Db.Orders.Where(o => o.Id == order.Id).ExecuteUpdateAsync(set => set.SetProperty(o => o.Version, o => o.Version + 1));
        await Assert.ThrowsAsync<DbUpdateConcurrencyException>(() => unit.Save());
    }

    private static async Task ForceAsync(Unit unit, Order order) =>
        unit.Db.Entry(order).OriginalValues.SetValues((await unit.Db.Entry(order).GetDatabaseValuesAsync())!);
}
