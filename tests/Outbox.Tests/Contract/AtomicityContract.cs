using System.Transactions;

namespace Phased.Outbox.Tests;

/// <summary>A row exists exactly if its event's transaction committed.</summary>
public abstract class AtomicityContract(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task Save_WithEvents_DeliversEachOnceWithoutPollingAndDeletesItsRow()
    {
        var app = await StartAsync();

        await app.CommitAsync(new Placed(1));
        await app.CommitAsync(Enumerable.Range(2, 299).Select(n => new Placed(n)));
        await app.InScopeAsync((db, events) =>
        {
            db.Add(new Order());
            events.Fire(new Placed(301));
            db.SaveChanges();
            return Task.CompletedTask;
        });

        await app.UntilAsync(pending: 0);
        Assert.Equal(Enumerable.Range(1, 301), Script.Numbers.Order());
        Assert.Equal(0, await CountAsync("phased_outbox"));
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task Transaction_RolledBackOrDisposed_LeavesNoRow()
    {
        var app = await StartAsync(WriteOnly);

        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            await App.SaveAsync(db, events, new Placed(1));
            await transaction.RollbackAsync();
        });
        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            await App.SaveAsync(db, events, new Placed(2));
        });

        Assert.Equal(0, await app.PendingAsync());
    }

    [Fact]
    public async Task Savepoint_RolledBackTo_UndoesOnlyTheLaterEvents()
    {
        var app = await StartAsync();

        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            await App.SaveAsync(db, events, new Placed(1));
            await transaction.CreateSavepointAsync("s1");
            await App.SaveAsync(db, events, new Placed(2));
            await transaction.CreateSavepointAsync("s2");
            await events.FireAsync(new Placed(3));
            await transaction.RollbackToSavepointAsync("s1");
            await events.FireAsync(new Placed(4));
            await transaction.CommitAsync();
        });

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 4], Script.Numbers);
    }

    [Fact]
    public async Task Save_FailsAndIsRepeated_WritesOneRow()
    {
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync();

        await app.InScopeAsync(async (db, events) =>
        {
            var order = db.Add(new Order { Id = 1 });
            await events.FireAsync(new Placed(1));
            await Assert.ThrowsAsync<DbUpdateException>(() => db.SaveChangesAsync());
            Assert.Equal(0, await app.PendingAsync());
            order.Property(o => o.Id).CurrentValue = 2;

            // SQL Server takes no given value for an identity column.
            order.Property(o => o.Id).IsTemporary = Store == Store.SqlServer;
            await db.SaveChangesAsync();
        });

        Assert.Equal(1, await app.PendingAsync());
    }

    [Fact]
    public async Task Save_RowCannotBeWritten_StoresNoData()
    {
        var app = await StartAsync(WriteOnly);
        await SqlAsync("drop table phased_outbox");

        await Assert.ThrowsAnyAsync<Exception>(() => app.CommitAsync(new Placed(1)));

        await app.InScopeAsync(async (db, _) => Assert.Empty(await db.Orders.ToListAsync()));
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public async Task TransactionScope_ContextAliveOrDisposed_WritesTheRowOnlyIfCompleted(bool completes, bool disposesContextFirst)
    {
        var app = await StartAsync();
        await using var outer = app.Host.Services.CreateAsyncScope();

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await (disposesContextFirst
                ? app.CommitAsync(new Placed(1))
                : App.SaveAsync(outer.ServiceProvider.GetRequiredService<ShopDb>(), outer.ServiceProvider.GetRequiredService<IEvent<object>>(), new Placed(1)));
            Assert.Equal(0, await app.PendingAsync());
            if (completes)
            {
                scope.Complete();
            }
        }

        await app.UntilAsync(pending: 0);
        Assert.Equal(completes ? [1] : [], Script.Numbers);
    }

    [Fact]
    public async Task UnitOfWork_OnAPlainConnection_WritesTheRowInItsTransaction()
    {
        var app = await StartAsync();
        await using var connection = Database.CreateConnection();
        var work = app.Host.Services.GetRequiredService<ITransactions>().For(connection);

        await work.RunAsync(async (scope, token) => await scope.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1), token));
        await Assert.ThrowsAsync<TimeoutException>(() => work.RunAsync(async (scope, token) =>
        {
            await scope.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(2), token);
            throw new TimeoutException();
        }));

        await app.UntilAsync(pending: 0);
        Assert.Equal([1], Script.Numbers);
    }

    [Fact]
    public async Task Fire_Standalone_WritesItsRowsAndLeavesTheFirersChanges()
    {
        var app = await StartAsync();

        app.Host.Services.GetRequiredService<IEvent<Placed>>().Standalone().Fire(new Placed(1));
        await app.InScopeAsync(async (db, events) =>
        {
            db.Add(new Order());
            await events.Standalone().FireAsync(new Fanned(2, []));
        });

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 2, 2], Script.Numbers.Order());
        await app.InScopeAsync(async (db, _) => Assert.Empty(await db.Orders.ToListAsync()));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task EntityEvent_WithAGeneratedKey_IsStoredAsItWasAfterItsSave(bool inTransaction)
    {
        var app = await StartAsync();

        await app.InScopeAsync(async (db, _) =>
        {
            await using var transaction = inTransaction ? await db.Database.BeginTransactionAsync() : null;
            var order = db.Add(new Order { Note = "new" }.Raise(order => new Created(order))).Entity;
            await db.SaveChangesAsync();
            order.Note = "changed";
            await db.SaveChangesAsync();
            await (transaction?.CommitAsync() ?? Task.CompletedTask);
        });

        await Script.FinishedAsync(1);
        var seen = Assert.IsType<Created>(Assert.Single(Script.Finished).Payload).Order;
        Assert.Equal((1, "new"), (seen.Id, seen.Note));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task EntityEvent_SavedWithoutAcceptingTheChanges_HasItsGeneratedKeyAndLeavesTheEntityAlone(bool inTransaction)
    {
        var app = await StartAsync();

        await app.InScopeAsync(async (db, _) =>
        {
            await using var transaction = inTransaction ? await db.Database.BeginTransactionAsync() : null;
            var order = db.Add(new Order().Raise(order => new Created(order))).Entity;
            await db.SaveChangesAsync(acceptAllChangesOnSuccess: false);
            Assert.Equal(0, order.Id);
            await (transaction?.CommitAsync() ?? Task.CompletedTask);
            db.ChangeTracker.AcceptAllChanges();
            Assert.Equal(1, order.Id);
        });

        await Script.FinishedAsync(1);
        Assert.Equal(1, Assert.IsType<Created>(Assert.Single(Script.Finished).Payload).Order.Id);
    }

    [Fact]
    public async Task Payload_ChangedByTheFirerOrAnObserver_ReachesEachObserverAsFired()
    {
        var app = await StartAsync();
        Script.OnCall = call => Task.Run(() => ((Fanned)call.Payload).Marks.Add(call.Observer));

        await app.InScopeAsync(async (db, events) =>
        {
            var fanned = new Fanned(1, ["fired"]);
            await events.WithNextSave().FireAsync(fanned);
            fanned.Marks.Add("later");
            await App.SaveAsync(db, events);
        });

        await Script.FinishedAsync(2);
        Assert.All(Script.Finished, call => Assert.Equal(["fired", call.Observer], ((Fanned)call.Payload).Marks));
        Assert.Single(Script.Finished.DistinctBy(call => call.Metadata.Id));
    }

    [Fact]
    public async Task Filter_TurnsAnObserverOff_StillWritesItsRowForAnotherInstance()
    {
        var filtered = await StartAsync(PollOften, events => events.Services.PostConfigure<EventOptions>(o => o.ObserverFilter = observer => observer.MethodName == "Left"));

        await filtered.CommitAsync(new Fanned(1, []));
        await filtered.UntilAsync(pending: 1);
        await StartAsync();
        await filtered.UntilAsync(pending: 0);

        Assert.Equal(["Left", "Right"], Script.Finished.Select(call => call.Observer));
        Assert.Empty(filtered.Logs.Problems);
    }
}
