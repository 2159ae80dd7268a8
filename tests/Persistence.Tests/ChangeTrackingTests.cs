using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased.Persistence.Tests;

/// <summary>Which changes an event stands or falls with, when the application works the change tracker itself.</summary>
public sealed class ChangeTrackingTests
{
    [Theory]
    [InlineData(EntityState.Modified, false)]
    [InlineData(EntityState.Unchanged, false)]
    [InlineData(EntityState.Unchanged, true)]
    public async Task SoftDelete_ByAnInterceptorOrAnOverride_IsStillTheChangeThatTheEventWaitedFor(EntityState via, bool beforeTheSave)
    {
        var softDelete = new SoftDelete(via);
        await using var app = await App.StartAsync(Store.Sqlite, (options, _) => options.AddInterceptors(softDelete));
        var (unit, id) = (app.Open(), await app.TakenIdAsync());
        unit.Db.Remove(await unit.Db.Rows.SingleAsync());
        await unit.Fire(new Happened(id));
        if (beforeTheSave)
        {
            softDelete.Apply(unit.Db);
        }

        await unit.Save();

        app.AssertStored(id);
    }

    [Fact]
    public async Task Delete_TakenBackAndReplacedByAnUpdate_OnlyTheUpdatesEventSucceeds()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, updated, deleted) = (app.Open(), await app.TakenIdAsync(), App.NewId());
        var row = unit.Db.Remove(await unit.Db.Rows.SingleAsync());
        await unit.Fire(new Happened(deleted));
        row.State = EntityState.Unchanged;
        row.Entity.Amount++;
        await unit.Fire(new Happened(updated));
        await unit.Save();

        app.AssertLost(deleted);
        app.AssertStored(updated);
    }

    [Fact]
    public async Task SoftDelete_TheFirstSaveFails_TheSecondDeliversTheEntitysEvent()
    {
        await using var app = await App.StartAsync(Store.Sqlite, (options, _) => options.AddInterceptors(new SoftDelete(EntityState.Modified)));
        var (unit, id) = (app.Open(), await app.TakenIdAsync());
        unit.Db.Remove((await unit.Db.Orders.SingleAsync()).Raise(new Started(id) { InProgress = services => services.InsertRow(App.NewId()) }));
        var clash = unit.Db.Add(new Row { Id = id });
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        clash.State = EntityState.Detached;
        await unit.Save();

        Assert.Equal($"{Outcomes.Failure} {Outcomes.Success}", app.Heard.OutcomeOf(id));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task Fire_ForAnUpdateThatEfHadNotDetected_OutlivesAnEarlierChangeThatIsDiscarded(bool afterAFailedSave)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, taken, updated) = (app.Open(), await app.TakenIdAsync(), await app.TakenIdAsync());
        var row = await unit.Db.Rows.SingleAsync(r => r.Id == updated);
        var clash = unit.Db.Add(new Row { Id = taken });
        await unit.Fire(new Happened(taken));
        row.Amount++;
        await unit.Fire(new Happened(updated));
        if (afterAFailedSave)
        {
            await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        }

        unit.Db.ChangeTracker.Entries().Single(entry => entry.Entity == clash.Entity).State = EntityState.Detached;
        await unit.Save();

        Assert.Equal(Outcomes.Failure, app.Heard.OutcomeOf(taken));
        app.AssertStored(updated);
    }

    [Fact]
    public async Task Save_AnEntityWasReplacedByOneWithItsKey_TakesTheEventsOfBoth()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, removed, added) = (app.Open(), await app.TakenIdAsync(), App.NewId());
        var order = await unit.Db.Orders.SingleAsync();
        unit.Db.Remove(order.Raise(new Happened(removed)));
        unit.Db.Add(new Order { Id = order.Id, Number = added }.Raise(new Happened(added)));
        await unit.Save();

        Assert.Equal([removed, added], app.Heard.In("AfterSuccess"));
    }

    [Theory, InlineData(Source.Scope), InlineData(Source.Explicit), InlineData(Source.BareSave), InlineData(Source.RunAsync)]
    public async Task Commit_WithoutAutomaticDetectionOrTransactions_Works(Source source)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id, extra) = (app.Open(), App.NewId(), App.NewId());
        unit.Db.ChangeTracker.AutoDetectChangesEnabled = false;
        unit.Db.Database.AutoTransactionBehavior = AutoTransactionBehavior.Never;
        await unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = services => services.AddRow(extra) }));

        app.AssertStored(id);
        Assert.True(app.Has(extra));
        Assert.Equal(AutoTransactionBehavior.Never, unit.Db.Database.AutoTransactionBehavior);
    }

    [Fact]
    public async Task Save_IsRetriedAndFiresAgain_WhatAnInterceptorAddsIsStored()
    {
        var (faults, id, audit) = (new Faults { Writes = 1 }, App.NewId(), App.NewId());
        await using var app = await App.StartAsync(Store.Sqlite, (options, database) => faults.Retrying(options.AddInterceptors(new Audit(audit)), database));
        var unit = app.Open();
        unit.Db.Add(new Order { Number = id }.Raise(new Immediate(services => services.InsertRow(id))));
        await unit.Save();

        Assert.True(app.Has(id));
        Assert.True(app.HasOrder(id));
        Assert.True(app.Has(audit));
    }

    private abstract class BeforeSave : SaveChangesInterceptor
    {
        public abstract void Apply(DbContext context);

        public override ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default)
        {
            Apply(eventData.Context!);
            return new(result);
        }
    }

    private sealed class Audit(int id) : BeforeSave
    {
        public override void Apply(DbContext context) => context.Add(new Row { Id = id });
    }

    private sealed class SoftDelete(EntityState via) : BeforeSave
    {
        public override void Apply(DbContext context)
        {
            foreach (var entry in context.ChangeTracker.Entries().Where(entry => entry.State == EntityState.Deleted).ToList())
            {
                entry.State = via;
                (entry.Entity as Row)?.Amount = -1;
            }
        }
    }
}
