using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased.Persistence.Tests;

/// <summary>Work that is cancelled, fails half way, or never ends.</summary>
public sealed class InterruptionTests
{
    public static TheoryData<Store, Source> Sources { get; } = new(
        from store in TestDatabase.LocalStores from source in Enum.GetValues<Source>() select (store, source));

    [Theory, MemberData(nameof(Sources))]
    public async Task Cancel_InEachPhase_TheOutcomeAgreesWithTheData(Store store, Source source)
    {
        await using var app = await App.StartAsync(store);
        for (var phase = 0; phase < 3; phase++)
        {
            using var cancellation = new CancellationTokenSource();
            var (unit, id, token) = (app.Open(), App.NewId(), cancellation.Token);
            Hook? CancelIn(int wanted) => phase == wanted ? _ => cancellation.CancelAsync() : null;
            var e = new Checked(id) { InProgress = CancelIn(0), BeforeCompletion = CancelIn(1), AfterSuccess = CancelIn(2) };

            var error = await Record.ExceptionAsync(async () =>
            {
                await using var transaction = source == Source.Explicit ? await unit.Begin() : null;
                using var scope = source == Source.Scope ? App.Scope() : null;
                await (source == Source.RunAsync ? unit.Transactions.RunAsync((_, _) => unit.Place(e), cancellationToken: token) : unit.Place(e));
                await (source == Source.RunAsync ? Task.CompletedTask : unit.Db.SaveChangesAsync(token));
                await (transaction?.CommitAsync(token) ?? Task.CompletedTask);
                scope?.Complete();
            });
            await unit.DisposeAsync();

            var commits = phase == 2 || (phase, source) == (1, Source.Scope);
            Assert.True(commits ? error is null : error is OperationCanceledException, $"Phase {phase}: {error}");
            (commits ? app.AssertStored : (Action<int>)app.AssertLost)(id);
        }
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task BeforeCompletionObservers_LeaveEntitiesThatRaiseForever_RollsBack_AndNamesTheLimit(Store store, Source source)
    {
        await using var app = await App.StartAsync(store, events: options => options.MaxChainDepth = 8);
        var (unit, id, rounds) = (app.Open(), App.NewId(), 0);
        Checked Endless(int number) => new(number)
        {
            BeforeCompletion = services => ++rounds > 100 ? throw new PlannedException()
                : Task.FromResult(services.Db().Add(new Order { Number = App.NewId() }.Raise(Endless(App.NewId())))),
        };

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(Endless(id))));

        Assert.Matches("MaxChainDepth.*Checked", error.Told());
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task RollbackToSavepoint_TakesBackTheDoomOfJoinedWork_ButNotAnEarlierOne(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, undone) = (app.Open(), App.NewId());
        Task FailAsync() => Assert.ThrowsAsync<PlannedException>(() =>
            unit.Transactions.RunAsync((_, _) => unit.Place(new Started(undone) { InProgress = _ => throw new PlannedException() })));
        await unit.Begin();
        var kept = await unit.PlaceAndSave();
        await unit.Savepoint("before");
        await FailAsync();
        await unit.Savepoint("after");

        await unit.RollbackTo("after");
        Assert.True(unit.Transactions.Current!.IsRollbackOnly);
        await unit.RollbackTo("before");
        unit.Db.ChangeTracker.Clear();
        await unit.Commit();

        app.AssertStored(kept);
        app.AssertLost(undone);
    }

    [Fact]
    public async Task RunAsync_Fails_WhatItChangedInTheCallersEntitiesDoesNotReachALaterSave()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id, raised) = (app.Open(), await app.TakenIdAsync(), App.NewId());
        var (row, order) = (await unit.Db.Rows.SingleAsync(), await unit.Db.Orders.SingleAsync());
        var pending = await unit.Place();

        await Assert.ThrowsAsync<PlannedException>(() => unit.Transactions.RunAsync(async (_, _) =>
        {
            row.Amount++;
            unit.Db.Remove(order.Raise(new Happened(raised)));
            await unit.Fire(new Happened(id));
            throw new PlannedException();
        }));
        await unit.Save();

        Assert.Equal(Outcomes.Failure, app.Heard.OutcomeOf(id));
        Assert.Equal(0, row.Amount);
        Assert.True(app.HasOrder(id));
        Assert.Equal("", app.Heard.Of(raised));
        app.AssertStored(pending);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task RunAsync_LeavesItsContextUnusable_TheEventsStillFail_AndTheCallerGetsItsOwnError(bool disposes)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        var row = disposes ? null : await unit.Db.Rows.FindAsync(await app.TakenIdAsync());

        await Assert.ThrowsAsync<PlannedException>(() => unit.Transactions.RunAsync(async (_, _) =>
        {
            await unit.Place(new Happened(id));
            row?.Id = App.NewId();
            await (disposes ? unit.Db.DisposeAsync() : default);
            throw new PlannedException();
        }));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task BeforeCompletionObserver_BreaksTheChangeTracker_TheEventsStillFail(Store store, Source source)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(), App.NewId());

        await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () =>
            unit.Place(new Checked(id) { BeforeCompletion = services => Task.FromResult(services.Db().Rows.Find(id)!.Id = App.NewId()) })));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task Listener_OfAnEventThatWouldJoinNothing_NeverMakesItsFireFail(Store store, Source source)
    {
        await using var app = await App.StartAsync(store, events: options => options.MaxEventsPerTransaction = 2);
        var (unit, id) = (app.Open(), App.NewId());
        await using var listener = app.Services.GetRequiredService<IEvent<string>>().ListenAsync().GetAsyncEnumerator();

        await unit.InTransaction(source, async () =>
        {
            await unit.Services.AddRow(id);
            for (var i = 0; i < 5; i++)
            {
                await unit.Fire($"text {i}");
            }

            await unit.Fire(new Happened(id));
        });

        app.AssertStored(id);
        Assert.True(await listener.MoveNextAsync().AsTask().WithDeadline());
        Assert.Equal("text 0", listener.Current);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task RunAsync_AStatementFailsOnPostgres_AndAnInterceptorHidesIt_TheCommitterGetsAnError(bool insteadOfTheSave)
    {
        await using var app = await App.StartAsync(Store.Postgres, (options, _) => options.AddInterceptors(new HidesAFailure(insteadOfTheSave)));
        var (unit, id) = (app.Open(), App.NewId());

        await Assert.ThrowsAnyAsync<Exception>(() => unit.Transactions.RunAsync((_, _) => unit.Place(new Happened(id))));

        app.AssertLost(id);
    }

    private sealed class HidesAFailure(bool insteadOfTheSave) : SaveChangesInterceptor
    {
        public override async ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default)
        {
            if (!insteadOfTheSave)
            {
                return result;
            }

            eventData.Context!.ChangeTracker.Clear();
            return InterceptionResult<int>.SuppressWithResult(await SavedChangesAsync(eventData.Context, 1));
        }

        public override ValueTask<int> SavedChangesAsync(SaveChangesCompletedEventData eventData, int result, CancellationToken cancellationToken = default) =>
            SavedChangesAsync(eventData.Context!, result);

        private static async ValueTask<int> SavedChangesAsync(DbContext context, int result)
        {
            await Assert.ThrowsAnyAsync<DbException>(() => context.Database.ExecuteSqlRawAsync("select 1 / 0"));
            return result;
        }
    }
}
