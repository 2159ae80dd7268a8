using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased.Persistence.Tests;

public sealed class EntityEventTests
{
    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Save_TakesEventsOfDeletedAndUnchangedEntities_AndThoseThatObserversRaise(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId(), App.NewId() });
        Order deleted = new() { Number = ids[0] }, unchanged = new() { Number = ids[1] };
        unit.Db.AddRange(deleted, unchanged);
        await unit.Save();

        unit.Db.Remove(deleted.Raise(new Happened(ids[0])));
        unchanged.Raise(new Started(ids[1]) { InProgress = _ => Task.FromResult(deleted.Raise(new Happened(ids[2]))) });
        await unit.Save();

        Assert.Equal(ids, app.Heard.In("AfterSuccess").Order());
        Assert.False(app.HasOrder(ids[0]));
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task Save_FiresInsideTheTransaction_BeforeTheApplicationsInterceptors_WhichRunOnce(Store store, bool async)
    {
        var interceptor = new Auditor();
        await using var app = await App.StartAsync(store, (options, _) => options.AddInterceptors(interceptor));
        var (unit, id) = (app.Open(async), App.NewId());
        unit.Db.Add(new Order { Number = id }.Raise(new Immediate(services =>
        {
            Assert.NotNull(services.Db().Database.CurrentTransaction);
            return services.AddRow(id);
        })));
        await unit.Save();

        Assert.Equal(["saving 2", "saved 2"], interceptor.Calls);
        Assert.True(app.Has(id));
    }

    [Fact]
    public async Task Save_ManyEntitiesWhoseObserversSave_DoesNotNest()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, ids) = (app.Open(), Enumerable.Range(0, 100).Select(_ => App.NewId()).ToArray());
        unit.Db.AddRange(ids.Select(id => new Order { Number = id }.Raise(new Started(id) { InProgress = services => services.SaveRow(id) })));
        await unit.Save();

        Assert.Equal(ids, app.Heard.In("AfterSuccess"));
    }

    [Fact]
    public async Task Save_EntityRaisesForever_ThrowsAndWritesNothing()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, order) = (app.Open(), new Order { Number = App.NewId() });
        Task Again(IServiceProvider _) => Task.FromResult(order.Raise(new Immediate(Again)));
        unit.Db.Add(order.Raise(new Immediate(Again)));

        Assert.Contains("It runs through Immediate", (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Save())).Message);
        Assert.False(app.HasOrder(order.Number));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Save_Failed_AnotherContextSavesTheEntity_AndDeliversItsEventOnce(bool firstIsDisposed)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (first, second, id) = (app.Open(), app.Open(), App.NewId());
        var order = first.Db.Add(new Order { Number = await app.TakenIdAsync() }.Raise(new Happened(id))).Entity;
        await Assert.ThrowsAsync<DbUpdateException>(() => first.Save());
        await (firstIsDisposed ? first.DisposeAsync() : ValueTask.CompletedTask);
        order.Number = id;
        second.Db.Add(order);
        await second.Save();
        await first.DisposeAsync();
        await second.Save();

        Assert.Equal([id], app.Heard.In("AfterSuccess"));
    }

    [Fact]
    public async Task Save_AnObserverThrew_TheNextSaveFiresAllTheEventsAgain_AndAddsNothingTwice()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, ids, failures) = (app.Open(), new[] { App.NewId(), App.NewId() }, 1);
        unit.Db.Add(new Order { Number = ids[0] }
            .Raise(new Started(ids[0]) { InProgress = services => services.AddRow(ids[0]) })
            .Raise(new Immediate(services => failures-- > 0 ? throw new PlannedException() : services.AddRow(ids[1])))
            .Raise(new Happened(ids[1])));
        await Assert.ThrowsAsync<PlannedException>(() => unit.Save());
        app.AssertLost(ids[0]);

        app.Heard.Clear();
        await unit.Save();

        Assert.Equal(ids, app.Heard.In("AfterSuccess"));
        Assert.All(ids, app.AssertStored);
    }

    [Fact]
    public async Task Rollback_GivesBackAnEventThatHasOnlyInProgressObservers()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (first, second, id) = (app.Open(), app.Open(), App.NewId());
        var order = new Order { Number = id }.Raise(new Immediate(services => services.AddRow(id)));
        await first.Begin();
        first.Db.Add(order);
        await first.Save();
        await first.Rollback();
        second.Db.Add(order);
        await second.Save();

        Assert.True(app.Has(id));
    }

    [Fact]
    public async Task Rollback_ASaveThatDoesNotWriteTheChangeAgain_DoesNotFireItsEventAgain()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        var order = unit.Db.Add(new Order { Number = App.NewId() }).Entity;
        await unit.Save();
        await unit.Begin();
        order.Raise(new Happened(id)).Number = id;
        await unit.Save();
        await unit.Rollback();
        await unit.PlaceAndSave();
        Assert.Equal(Outcomes.Failure, app.Heard.Of(id));

        unit.Db.Update(order);
        await unit.Save();

        Assert.Equal($"{Outcomes.Failure} {Outcomes.Success}", app.Heard.Of(id));
        Assert.True(app.HasOrder(id));
    }

    [Fact]
    public async Task Save_Failed_TheEntityIsReloadedAndRaisesTheEventAgain_OneSucceeds()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        var order = unit.Db.Add(new Order { Number = App.NewId() });
        await unit.Save();
        order.Entity.Raise(new Happened(id)).Number = await app.TakenIdAsync();
        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        await order.ReloadAsync();
        order.Entity.Raise(new Happened(id)).Number = id;
        await unit.Save();

        Assert.Equal([id], app.Heard.In("AfterSuccess"));
    }

    private sealed class Auditor : SaveChangesInterceptor
    {
        public List<string> Calls { get; } = [];

        public override InterceptionResult<int> SavingChanges(DbContextEventData eventData, InterceptionResult<int> result)
        {
            Calls.Add($"saving {eventData.Context!.ChangeTracker.Entries().Count()}");
            return result;
        }

        public override int SavedChanges(SaveChangesCompletedEventData eventData, int result)
        {
            Calls.Add($"saved {result}");
            return result;
        }

        public override ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default) => new(SavingChanges(eventData, result));

        public override ValueTask<int> SavedChangesAsync(SaveChangesCompletedEventData eventData, int result, CancellationToken cancellationToken = default) =>
            new(SavedChanges(eventData, result));
    }
}
