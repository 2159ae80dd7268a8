using System.Transactions;

namespace Phased.Outbox.Tests;

/// <summary>Rows commit with the saves, savepoints and transactions of EF Core.</summary>
public abstract class SaveContract(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task Save_ThatBlocks_DeliversItsEvent()
    {
        var app = await StartAsync();

        await app.InScopeAsync((db, events) =>
        {
            db.Add(new Order());
            events.Fire(new Placed(1));
            db.SaveChanges();
            return Task.CompletedTask;
        });

        await app.UntilAsync(pending: 0);
        Assert.Equal([1], Script.Numbers);
    }

    [Fact]
    public async Task Fire_ForASaveThatNeverComes_LeavesNoRow()
    {
        var app = await StartAsync(WriteOnly);

        await app.InScopeAsync((_, events) => App.FireAsync(events.WithNextSave(), new Placed(1)));

        Assert.Equal(0, await app.PendingAsync());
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
        Assert.Equal(1, seen.Id);
        Assert.Equal("new", seen.Note);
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
    public async Task Observer_ThatTakesAConnectionAndATransaction_GetsThoseOfTheContext()
    {
        Script.OnCall = call => call.Metadata.Attempt == 1 ? throw new TimeoutException() : Task.CompletedTask;
        var app = await StartAsync();

        await app.CommitAsync(new Charged(1));

        await app.UntilAsync(pending: 0);
        Assert.Equal(1, Assert.Single(await app.BookingsAsync()));
    }
}
