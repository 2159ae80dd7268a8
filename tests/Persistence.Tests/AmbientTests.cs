using System.Transactions;

namespace Phased.Persistence.Tests;

/// <summary>System.Transactions beyond the plain scope: clones, other enlistments, and connections that stay out.</summary>
public sealed class AmbientTests
{
    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task DependentClone_IsStillAtWorkWhenTheScopeEnds_TheCommitWaitsForIt(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, early, late) = (app.Open(), App.NewId(), App.NewId());
        var (hasFired, committing) = (new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously), new Voter());
        Task worker;
        using (var scope = App.Scope())
        {
            var clone = Transaction.Current!.DependentClone(DependentCloneOption.BlockCommitUntilComplete);
            worker = Task.Run(async () =>
            {
                using (var inner = new TransactionScope(clone, TransactionScopeAsyncFlowOption.Enabled))
                {
                    await unit.Place(new Checked(early));
                    clone.EnlistVolatile(committing, EnlistmentOptions.EnlistDuringPrepareRequired);
                    hasFired.SetResult();
                    await committing.Asked;
                    await unit.PlaceAndSave(new Checked(late));
                    inner.Complete();
                }

                clone.Complete();
            });
            await hasFired.Task.WithDeadline();
            scope.Complete();
        }

        await worker.WithDeadline();
        Assert.All([early, late], app.AssertStored);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task AnotherEnlistment_Vetoes_TheEventsFail(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(), App.NewId());

        await Assert.ThrowsAsync<TransactionAbortedException>(() => unit.InTransaction(Source.Scope, async () =>
        {
            await unit.Place(new Checked(id));
            Transaction.Current!.EnlistVolatile(new Voter { Vetoes = true }, EnlistmentOptions.EnlistDuringPrepareRequired);
        }));

        app.AssertLost(id);
    }

    [Fact]
    public async Task CommittableTransaction_Enlisted_BeforeCompletionWritesInIt()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (unit, id, extra) = (app.Open(), App.NewId(), App.NewId());
        using var transaction = new CommittableTransaction();
        await unit.Db.Database.OpenConnectionAsync();
        unit.Db.Database.EnlistTransaction(transaction);
        await unit.PlaceAndSave(new Checked(id) { BeforeCompletion = services => services.AddRow(extra) });
        transaction.Commit();

        app.AssertStored(id);
        Assert.True(app.Has(extra));
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ThreadBoundScope_AnObserverSavesAfterAnAwait_ItIsStillInTheTransaction(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(async: false), App.NewId());
        static async Task SaveLaterAsync(IServiceProvider services)
        {
            await Task.Yield();
            await services.Db().SaveChangesAsync();
        }

        void FireAndRollBack()
        {
            using var scope = new TransactionScope();
            unit.Db.Add(new Row { Id = id });
            unit.Fire(new Started(id) { InProgress = SaveLaterAsync }).GetAwaiter().GetResult();
        }

        FireAndRollBack();

        app.AssertLost(id);
    }

    [Theory, InlineData(TransactionScopeAsyncFlowOption.Suppress), InlineData(TransactionScopeAsyncFlowOption.Enabled)]
    public async Task AbortedScope_AnObserverOfASyncFireWritesAfterAnAwait_IsRefused(TransactionScopeAsyncFlowOption flow)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        var writes = new Immediate(async services =>
        {
            await Task.Yield();
            await services.InsertRow(id);
        });

        using (new TransactionScope(flow))
        {
            Transaction.Current!.Rollback();
            Assert.ThrowsAny<TransactionException>(() => unit.Events.Fire(writes));
            Assert.NotNull(Transaction.Current);
        }

        Assert.False(app.Has(id));
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task AbortedScope_AnOpenConnectionIsUsedInIt_IsRefused_AndStoresWhatIsSavedAfterIt(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, lost) = (app.Open(async), App.NewId());
        await unit.Db.Database.OpenConnectionAsync();
        using (App.Scope())
        {
            await unit.PlaceAndSave(new Happened(lost));
            Transaction.Current!.Rollback();

            await Assert.ThrowsAnyAsync<TransactionException>(() => async ? unit.Db.Rows.CountAsync() : Task.FromResult(unit.Db.Rows.Count()));
        }

        app.AssertLost(lost);
        app.AssertStored(await unit.PlaceAndSave());
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task ConnectionThatDoesNotEnlist_WritesInAScope_IsRefused(bool byStatement)
    {
        await using var app = await App.StartAsync(Store.Postgres, (options, database) => options.UseNpgsql(database.ConnectionString + ";Enlist=false"));
        var (unit, id) = (app.Open(), App.NewId());

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.InTransaction(Source.Scope, async () =>
        {
            await unit.Db.Rows.CountAsync();
            await unit.Fire(new Happened(id));
            await (byStatement ? unit.Services.InsertRow(id) : unit.Services.SaveRow(id));
        }));

        Assert.Contains("does not enlist", error.Message);
        app.AssertLost(id);
    }

    private sealed class Voter : IEnlistmentNotification
    {
        private readonly TaskCompletionSource _asked = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool Vetoes { get; init; }

        public Task Asked => _asked.Task;

        public void Prepare(PreparingEnlistment preparingEnlistment)
        {
            _asked.SetResult();
            (Vetoes ? preparingEnlistment.ForceRollback : (Action)preparingEnlistment.Prepared)();
        }

        public void Commit(Enlistment enlistment) => enlistment.Done();

        public void Rollback(Enlistment enlistment)
        {
            _asked.TrySetResult();
            enlistment.Done();
        }

        public void InDoubt(Enlistment enlistment) => enlistment.Done();
    }
}
