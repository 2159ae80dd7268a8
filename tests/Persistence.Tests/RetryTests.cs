namespace Phased.Persistence.Tests;

public sealed class RetryTests
{
    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task BareSave_IsRetried_AFailedAttemptIsNoFailure(Store store, bool async)
    {
        var faults = new Faults { Writes = 1, BeforeCommit = 1 };
        await using var app = await App.StartAsync(store, faults.Retrying);
        var (unit, raised) = (app.Open(async), App.NewId());
        unit.Db.Add(new Order { Number = raised }.Raise(new Started(raised) { InProgress = services => services.AddRow(raised) }));

        app.AssertStored(await unit.PlaceAndSave());
        Assert.Equal("InProgress AfterSuccess Committed", app.Heard.Of(raised));
        Assert.True(app.Has(raised));
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task BareSave_FailsAfterEfAccepted_IsNotRetried(Store store, bool async)
    {
        var faults = new Faults { BeforeCommit = 1 };
        await using var app = await App.StartAsync(store, faults.Retrying);
        var (unit, id) = (app.Open(async), App.NewId());

        await Assert.ThrowsAsync<TransientException>(() => unit.PlaceAndSave(new Checked(id)));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task Delegate_WithATransaction_IsRetried_OneEventSucceeds(Store store)
    {
        var faults = new Faults { BeforeCommit = 1 };
        await using var app = await App.StartAsync(store, faults.Retrying);
        var (unit, id) = (app.Open(), App.NewId());
        await unit.Db.Database.CreateExecutionStrategy().ExecuteAsync(() =>
        {
            unit.Db.ChangeTracker.Clear();
            return unit.InTransaction(Source.Explicit, () => unit.Place(new Happened(id)));
        });

        Assert.Equal($"{Outcomes.Failure} {Outcomes.Success}", app.Heard.Of(id));
        Assert.True(app.Has(id));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Delegate_WithABareSave_IsRetried_RowsAndEventsAgree(bool addsAnotherRow)
    {
        var faults = new Faults { Writes = 1 };
        await using var app = await App.StartAsync(Store.Sqlite, faults.Retrying);
        var (unit, same) = (app.Open(), new Row { Id = App.NewId() });
        await unit.Db.Database.CreateExecutionStrategy().ExecuteAsync(async () =>
        {
            var row = unit.Db.Add(addsAnotherRow ? new Row { Id = App.NewId() } : same).Entity;
            await unit.Fire(new Happened(row.Id));
            await unit.Save();
        });

        Assert.Equal(await unit.Db.Rows.Select(row => row.Id).OrderBy(id => id).ToArrayAsync(), app.Heard.In("AfterSuccess"));
        Assert.Equal(addsAnotherRow ? 0 : 1, app.Heard.In("AfterFailure").Length);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task RunAsync_IsRetried_OnlyIfTheTrackerWasEmpty(Store store)
    {
        var faults = new Faults { BeforeCommit = 1 };
        await using var app = await App.StartAsync(store, faults.Retrying);
        var (unit, retried, thrown) = (app.Open(), App.NewId(), App.NewId());
        await unit.InTransaction(Source.RunAsync, () => unit.Place(new Happened(retried)));
        Assert.Equal($"{Outcomes.Failure} {Outcomes.Success}", app.Heard.Of(retried));
        Assert.True(app.Has(retried));

        faults.BeforeCommit = 1;
        await Assert.ThrowsAsync<TransientException>(() => unit.InTransaction(Source.RunAsync, () => unit.Place(new Happened(thrown))));
        app.AssertLost(thrown);
    }

    [Fact]
    public async Task EnableRetryOnFailure_EveryKindOfObserverWorksInABareSave()
    {
        await using var app = await App.StartAsync(Store.Postgres, (options, database) => options.UseNpgsql(database.ConnectionString, o => o.EnableRetryOnFailure()));
        var (unit, id, extra) = (app.Open(), App.NewId(), App.NewId());
        unit.Db.Add(new Order { Number = id }.Raise(new Checked(id) { InProgress = s => s.SaveRow(id), BeforeCompletion = s => s.SaveRow(extra) }));
        await unit.Save();

        app.AssertStored(id);
        Assert.True(app.Has(extra));
    }
}
