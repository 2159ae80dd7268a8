using System.Transactions;

namespace Phased.Persistence.Tests;

/// <summary>What holds for every source of transactions, on every database, sync and async.</summary>
public sealed class TransactionContract
{
    public static TheoryData<Store, Source, bool> All { get; } = new(
        from store in TestDatabase.LocalStores from source in Enum.GetValues<Source>() from async in new[] { false, true } select (store, source, async));

    /// <summary>MySQL and MariaDB check no constraint at the commit. Their way of failing late is in <see cref="EarlyEndTests"/>.</summary>
    public static MatrixTheoryData<Store, Source, bool> WithDeferredConstraints => new([Store.Sqlite, Store.Postgres], Enum.GetValues<Source>(), [false, true]);

    [Theory, MemberData(nameof(All))]
    public async Task Commit_RunsEachPhaseOnce_AndAfterSuccessSeesTheData(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        bool? seenBefore = null, seenAfter = null;
        await unit.InTransaction(source, async () =>
        {
            await unit.Place(new Checked(id)
            {
                BeforeCompletion = _ => Task.FromResult(seenBefore = app.Has(id)),
                AfterSuccess = _ => Task.FromResult(seenAfter = app.Has(id)),
            });
            Assert.Equal("InProgress", app.Heard.Of(id));
        });

        Assert.Equal("InProgress BeforeCompletion AfterSuccess Committed", app.Heard.Of(id));
        Assert.False(seenBefore);
        Assert.True(seenAfter);
        Assert.Empty(app.Problems);
    }

    [Theory, MemberData(nameof(All))]
    public async Task Rollback_RunsAfterFailureOnce_AndNoBeforeCompletion(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        await Assert.ThrowsAsync<PlannedException>(() => unit.InTransaction(source, async () =>
        {
            await (source == Source.BareSave ? unit.Place(new Checked(id)) : unit.PlaceAndSave(new Checked(id)));
            throw new PlannedException();
        }));

        Assert.Equal("InProgress AfterFailure RolledBack", app.Heard.Of(id));
        Assert.False(app.Has(id));
    }

    [Theory, MemberData(nameof(All))]
    public async Task Commit_ManyEvents_KeepsTheOrderOfTheFires(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId(), App.NewId() });
        await unit.InTransaction(source, async () =>
        {
            await unit.Place(new Started(ids[0]) { InProgress = async services => await unit.Place(new Happened(ids[1])) });
            await unit.Place(new Happened(ids[2]));
        });

        Assert.Equal(ids, app.Heard.In("AfterSuccess"));
        Assert.All(ids, app.AssertStored);
    }

    [Theory, MemberData(nameof(All))]
    public async Task Save_DatabaseRejectsIt_EventsFail(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, taken) = (app.Open(async), App.NewId(), await app.TakenIdAsync());
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.InTransaction(source, async () =>
        {
            await unit.Place(new Happened(id));
            await unit.Services.AddRow(taken);
        }));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(WithDeferredConstraints))]
    public async Task Commit_DatabaseRejectsIt_EventsFail(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        var dangling = new Checked(id) { BeforeCompletion = services => services.Db().Database.ExecuteSqlRawAsync("insert into links values (-1)") };

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(dangling)));

        Assert.Contains("foreign key", error.Told(), StringComparison.OrdinalIgnoreCase);
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(All))]
    public async Task InProgressObserverThrows_CallerGoesOn_NothingCommits(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, async () =>
        {
            await unit.Place(new Happened(id));
            await Assert.ThrowsAsync<PlannedException>(() => unit.Fire(new Immediate(_ => throw new PlannedException())));
        }));

        Assert.Contains("An observer of Immediate threw", error.Told());
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(All))]
    public async Task BeforeCompletionObserverThrows_RollsBack_AndTheCommitterGetsIt(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, extra) = (app.Open(async), App.NewId(), App.NewId());
        var vetoed = new Checked(id)
        {
            BeforeCompletion = async services =>
            {
                await services.SaveRow(extra);
                throw new PlannedException();
            },
        };

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(vetoed)));

        Assert.IsType<PlannedException>(source == Source.Scope ? Assert.IsType<TransactionAbortedException>(error).InnerException : error);
        app.AssertLost(id);
        Assert.False(app.Has(extra));
    }

    [Theory, MemberData(nameof(All))]
    public async Task BeforeCompletionObserverWrites_InAnyWay_ItIsStoredWithTheCommit(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId(), App.NewId() });
        await unit.InTransaction(source, () => unit.Place(new Checked(ids[0])
        {
            BeforeCompletion = async services =>
            {
                await Task.Yield();
                Assert.Same(unit.Db, services.Db());
                await services.SaveRow(ids[1]);
                await services.Db().Rows.Where(row => row.Id == ids[0]).ExecuteUpdateAsync(set => set.SetProperty(row => row.Amount, 7));
                await services.AddRow(ids[2]);
            },
        }));

        Assert.All(ids, id => Assert.True(app.Has(id)));
        Assert.Equal(7, app.Count("select amount from items where id = @id", ids[0]));
    }

    [Theory, MemberData(nameof(All))]
    public async Task BeforeCompletionObserverFires_TheChainJoinsTheTransaction(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId(), App.NewId() });
        var last = new Checked(ids[2]) { BeforeCompletion = services => services.AddRow(ids[2]) };

        // The last link is fired through a source that has no scope.
        var second = new Checked(ids[1]) { BeforeCompletion = _ => app.Services.Fire(last) };
        await unit.InTransaction(source, () => unit.Place(new Checked(ids[0]) { BeforeCompletion = _ => unit.Place(second) }));

        Assert.Equal(ids, app.Heard.In("BeforeCompletion"));
        Assert.Equal(ids, app.Heard.In("AfterSuccess"));
        Assert.All(ids, app.AssertStored);
    }

    [Theory, MemberData(nameof(All))]
    public async Task BeforeCompletionObserversFireForever_RollsBack_AndNamesTheEvent(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        static Task Again(IServiceProvider services) => services.Fire(new Checked(0) { BeforeCompletion = Again });

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = Again })));

        Assert.Contains("MaxChainDepth", error.Told());
        Assert.Contains(nameof(Checked), error.Told());
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(All))]
    public async Task AfterPhaseObserverThrows_OthersRun_AndTheCommitterSeesNoError(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId() });
        await unit.InTransaction(source, async () =>
        {
            await unit.Place(new Happened(ids[0]) { AfterSuccess = _ => throw new PlannedException() });
            await unit.Place(new Happened(ids[1]));
        });

        Assert.All(ids, app.AssertStored);
        Assert.IsType<PlannedException>(Assert.Single(app.Problems).Exception);
    }

    [Theory, MemberData(nameof(All))]
    public async Task AfterPhaseObserverWritesAndFires_WithAPoolOfOne_Works(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store, (options, database) => _ = store switch
        {
            Store.Postgres => options.UseNpgsql(database.ConnectionString + ";Maximum Pool Size=1"),
            Store.MariaDb or Store.MySql => options.UseMySql(database.ConnectionString + ";Maximum Pool Size=1", store.MySqlVersion()),
            _ => options,
        });
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId(), App.NewId() });
        Hook Follow(int id) => async services =>
        {
            Assert.Null(Transaction.Current);
            using var own = App.Scope();
            await services.Fire(new Happened(id));
            await services.SaveRow(id);
            own.Complete();
        };

        await unit.InTransaction(source, () => unit.Place(new Happened(ids[0]) { AfterSuccess = Follow(ids[1]) }));
        await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(
            source, () => unit.Place(new Checked(App.NewId()) { BeforeCompletion = _ => throw new PlannedException(), AfterFailure = Follow(ids[2]) })));

        Assert.Empty(app.Problems);
        Assert.All(ids, app.AssertStored);
    }

    [Theory, MemberData(nameof(All))]
    public async Task Fire_FromParallelTasks_AllJoin(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), Enumerable.Range(0, 200).Select(_ => App.NewId()).ToArray());
        await unit.InTransaction(source, async () =>
        {
            await unit.Services.AddRow(ids[0]);
            await Task.WhenAll(ids.Select(id => Task.Run(() => unit.Fire(new Happened(id)))));
            Assert.Empty(app.Heard.All);
        });

        Assert.Equal(ids, app.Heard.In("AfterSuccess").Order());
    }

    [Theory, MemberData(nameof(All))]
    public async Task Fire_PastTheLimit_IsRefused_AndNothingCommits(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store, events: options => options.MaxEventsPerTransaction = 1);
        var (unit, id) = (app.Open(async), App.NewId());
        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, async () =>
        {
            await unit.Place(new Happened(id));
            Assert.Contains("Happened", (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Place())).Message);
        }));

        Assert.Contains("MaxEventsPerTransaction", error.Told());
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(All))]
    public async Task Standalone_InATransactionThatFails_HasItsOwnOutcome(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        await Assert.ThrowsAsync<PlannedException>(() => unit.InTransaction(source, async () =>
        {
            await unit.Place();
            await unit.Fire(new Checked(id), unit.Events.Standalone());
            throw new PlannedException();
        }));

        Assert.Equal("InProgress BeforeCompletion AfterSuccess Committed", app.Heard.Of(id));
    }

    [Theory, MemberData(nameof(All))]
    public async Task EntityEvent_IsFiredByTheSave_AndItsObserverMaySave(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        await unit.InTransaction(source, () => Task.FromResult(unit.Db.Add(new Order { Number = id }.Raise(new Checked(id) { InProgress = s => s.SaveRow(id) }))));

        Assert.Equal("InProgress BeforeCompletion AfterSuccess Committed", app.Heard.Of(id));
        Assert.True(app.Has(id));
        Assert.True(app.HasOrder(id));
    }

    [Theory, MemberData(nameof(All))]
    public async Task EntityEvent_SaveFails_ObserversWriteIsRolledBack_AndTheEntityKeepsItsEvent(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async), App.NewId());
        var order = new Order { Number = await app.TakenIdAsync() }.Raise(new Started(id) { InProgress = services => services.InsertRow(id) });
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.InTransaction(source, () => Task.FromResult(unit.Db.Add(order))));
        app.AssertLost(id);

        app.Heard.Clear();
        (unit, order.Number) = (app.Open(async), id);
        await unit.InTransaction(source, () => Task.FromResult(unit.Db.Add(order)));

        app.AssertStored(id);
    }
}
