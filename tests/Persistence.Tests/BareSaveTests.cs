namespace Phased.Persistence.Tests;

public sealed class BareSaveTests
{
    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Save_Fails_EventsKeepWaiting_AndARetryDeliversThemOnce(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open(async);
        var id = await unit.Place(new Checked(App.NewId()));
        var clash = unit.Db.Add(new Row { Id = await app.TakenIdAsync() });
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        Assert.Equal("InProgress", app.Heard.Of(id));

        clash.State = EntityState.Detached;
        await unit.Save();
        await unit.Save();

        Assert.Equal("InProgress BeforeCompletion AfterSuccess Committed", app.Heard.Of(id));
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Save_CommitFails_TheChangesStayPending_WithoutTheirGeneratedKeys(Store store, bool async)
    {
        var faults = new Faults { BeforeCommit = 1 };
        await using var app = await App.StartAsync(store, (options, _) => options.AddInterceptors(faults));
        var unit = app.Open(async);
        var id = await unit.Place();
        var order = unit.Db.Add(new Order { Number = id });
        await Assert.ThrowsAsync<TransientException>(() => unit.Save());
        Assert.Equal(EntityState.Added, order.State);
        Assert.False(order.IsKeySet);

        await unit.Save();

        app.AssertStored(id);
        Assert.Equal(EntityState.Unchanged, order.State);
        Assert.InRange(order.Entity.Id, 1, int.MaxValue);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Changes_AreDiscarded_ALaterSaveUndoesTheirEvents(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open(async);
        var cleared = await unit.Place();
        unit.Db.ChangeTracker.Clear();
        var detached = await unit.Place();
        var kept = await unit.Place();
        unit.Db.Remove(unit.Db.Rows.Local.Single(row => row.Id == detached));
        await unit.Save();

        Assert.All([cleared, detached], app.AssertLost);
        app.AssertStored(kept);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ConcurrencyConflict_ReloadedAndDoneAgain_OnlyTheSecondEventSucceeds(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, stale) = (app.Open(), await app.TakenIdAsync(), App.NewId());
        var row = unit.Db.Attach(new Row { Id = id, Amount = 5 });
        row.Entity.Amount++;
        await unit.Fire(new Happened(stale));
        await Assert.ThrowsAsync<DbUpdateConcurrencyException>(() => unit.Save());
        await row.ReloadAsync();
        row.Entity.Amount++;
        await unit.Fire(new Happened(id));
        await unit.Save();

        Assert.Equal(Outcomes.Failure, app.Heard.Of(stale));
        Assert.Equal(Outcomes.Success, app.Heard.Of(id));
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Context_EndsWithoutASave_EventsFail_AndAWarningNamesThem(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open(async);
        var id = await unit.Place();
        await unit.DisposeAsync();

        app.AssertLost(id);
        Assert.Contains("Happened waited for a SaveChanges of ShopDb", Assert.Single(app.Problems).Message);
    }

    [Fact]
    public async Task Context_EndsAfterAFailedSave_NoWarning()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        var id = await unit.Place(new Happened(await app.TakenIdAsync()));
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        await unit.DisposeAsync();

        Assert.Equal(Outcomes.Failure, app.Heard.Of(id));
        Assert.Empty(app.Problems);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task InProgressObserverThrew_SavesThrow_UntilTheChangesAreDiscarded(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        await Assert.ThrowsAsync<PlannedException>(() => unit.Place(new Started(id) { InProgress = _ => throw new PlannedException() }));
        await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Save());
        await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Save());
        unit.Db.ChangeTracker.Clear();

        app.AssertStored(await unit.PlaceAndSave());
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task WithNextSave_BeforeAnyChange_Waits(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, empty) = (app.Open(async), App.NewId(), App.NewId());
        await unit.Fire(new Happened(id), unit.Events.WithNextSave());
        Assert.Empty(app.Heard.All);
        await unit.Services.SaveRow(id);
        app.AssertStored(id);

        await unit.Fire(new Happened(empty), unit.Events.WithNextSave());
        await unit.Save();
        Assert.Equal(Outcomes.Success, app.Heard.Of(empty));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task WithNextSave_TheContextIsNeverUsed_FailsAtTheEndOfTheScope(bool async)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(async), App.NewId());

        await unit.Fire(new Happened(id), unit.Events.WithNextSave());
        await unit.DisposeAsync();

        app.AssertLost(id);
    }

    [Fact]
    public async Task Fire_WithNothingToJoin_IsItsOwnTransaction_AndWhatItsObserverLeavesIsSaved()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id, chained) = (app.Open(), App.NewId(), App.NewId());
        await unit.Fire(new Checked(id)
        {
            BeforeCompletion = async services =>
            {
                await services.AddRow(id);
                await unit.Place(new Happened(chained));
            },
        });

        Assert.Equal([id, chained], app.Heard.In("AfterSuccess"));
        Assert.All([id, chained], app.AssertStored);
    }

    [Fact]
    public async Task BeforeCompletionObserverThrows_WhatAnEarlierOneLeft_DoesNotReachALaterSave()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, left) = (app.Open(), App.NewId());
        await unit.Place(new Checked(App.NewId()) { BeforeCompletion = _ => unit.Place(new Happened(left)) });
        await Assert.ThrowsAsync<PlannedException>(() => unit.PlaceAndSave(new Checked(App.NewId()) { BeforeCompletion = _ => throw new PlannedException() }));
        await unit.Save();

        app.AssertLost(left);
    }

    [Fact]
    public async Task Fire_WhileOthersWait_RunsNoChangeDetection()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, detections) = (app.Open(), 0);
        unit.Db.ChangeTracker.DetectingAllChanges += (_, _) => detections++;
        for (var i = 0; i < 10; i++)
        {
            await unit.Place();
        }

        Assert.Equal(1, detections);
    }

    [Fact]
    public async Task Fire_FromAHandlerOfTheSaveItself_Succeeds()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, ids) = (app.Open(), new[] { App.NewId(), App.NewId() });
        unit.Db.AddRange(ids.Select(id => new Row { Id = id }));
        unit.Db.ChangeTracker.StateChanged += (_, e) => unit.Events.Fire(new Happened(((Row)e.Entry.Entity).Id));
        await unit.Save();

        Assert.All(ids, app.AssertStored);
    }

    [Fact]
    public async Task WithoutTransactionThrow_RefusesAGuess_ButNotAChoice()
    {
        await using var app = await App.StartAsync(Store.Sqlite, events: options => options.WithoutTransaction = WithoutTransaction.Throw);
        var (unit, ids) = (app.Open(), new[] { App.NewId(), App.NewId(), App.NewId(), App.NewId(), App.NewId() });
        Assert.Contains("WithNextSave()", (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Place())).Message);
        await unit.Fire(new Immediate(_ => Task.CompletedTask));
        await unit.Fire(new Happened(ids[0]) { AfterSuccess = services => services.Fire(new Happened(ids[1])) }, unit.Events.Standalone());
        await unit.Fire(new Happened(ids[2]), unit.Events.WithNextSave());
        await unit.Fire(new Happened(ids[3]), unit.Events.In(unit.Db));
        unit.Db.Add(new Order { Number = ids[4] }.Raise(new Happened(ids[4])));
        await unit.Save();

        Assert.Equal(ids, app.Heard.In("AfterSuccess"));
    }
}
