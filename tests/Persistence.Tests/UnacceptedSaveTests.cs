namespace Phased.Persistence.Tests;

/// <summary><c>SaveChanges(acceptAllChangesOnSuccess: false)</c> leaves its changes pending, whatever the observers do.</summary>
public sealed class UnacceptedSaveTests
{
    public static MatrixTheoryData<Source, bool> Sources => new(Enum.GetValues<Source>(), [false, true]);

    [Theory, MemberData(nameof(Sources))]
    public async Task Save_WithABeforeCompletionObserverThatWrites_StoresAllOnce_AndAcceptsOnlyTheObservers(Source source, bool async)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id, extra) = (app.Open(async), App.NewId(), App.NewId());

        await CommitAsync(unit, source, () => unit.Place(new Checked(id) { BeforeCompletion = services => services.AddRow(extra) }));

        app.AssertStored(id);
        Assert.True(app.Has(extra));
        Assert.Equal([id], unit.Db.ChangeTracker.Entries<Row>().Where(row => row.State == EntityState.Added).Select(row => row.Entity.Id));
    }

    [Theory, InlineData(Source.BareSave), InlineData(Source.Explicit)]
    public async Task Commit_FailsAfterTheObservers_TheChangesAreStillPending_AndARetryDeliversOnce(Source source)
    {
        var faults = new Faults { BeforeCommit = 1 };
        await using var app = await App.StartAsync(Store.Sqlite, (options, _) => options.AddInterceptors(faults));
        var (unit, id) = (app.Open(), App.NewId());
        await unit.Place(new Checked(id) { BeforeCompletion = services => services.AddRow(App.NewId()) });

        await Assert.ThrowsAsync<TransientException>(() => CommitAsync(unit, source, () => Task.CompletedTask));
        await CommitAsync(unit, source, () => Task.CompletedTask);

        app.AssertStored(id);
        Assert.Equal(2, await unit.Db.Rows.CountAsync());
    }

    [Theory, InlineData(Source.BareSave), InlineData(Source.Explicit)]
    public async Task Observer_EditsAnEntityThatIsNotAccepted_IsRefused(Source source)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        var edits = new Checked(id) { BeforeCompletion = services => Task.FromResult(services.Db().Rows.Find(id)!.Amount++) };

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => CommitAsync(unit, source, () => unit.Place(edits)));
        await unit.DisposeAsync();

        Assert.Contains("written twice", error.Message);
        app.AssertLost(id);
    }

    [Theory, InlineData(Source.BareSave), InlineData(Source.Explicit)]
    public async Task Observer_WouldNotSeeAGeneratedKey_IsRefused(Source source)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        var order = unit.Db.Add(new Order { Number = id }.Raise(new Checked(id)));

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => CommitAsync(unit, source, () => Task.CompletedTask));
        Assert.Contains("would not see the key", error.Message);
        Assert.Equal(EntityState.Added, order.State);
        await unit.Save();

        Assert.Equal([id], app.Heard.In("AfterSuccess"));
        Assert.True(app.HasOrder(id));
    }

    [Fact]
    public async Task Fire_AfterTheSave_ThenTheChangesAreAccepted_Succeeds()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        await unit.Begin();
        await unit.Services.AddRow(id);
        await unit.Save(accept: false);
        await unit.Fire(new Happened(id));
        unit.Db.ChangeTracker.Clear();
        await unit.Commit();

        app.AssertStored(id);
    }

    private static async Task CommitAsync(Unit unit, Source source, Func<Task> work)
    {
        async Task SaveAsync()
        {
            await work();
            await unit.Save(accept: false);
        }

        await using var transaction = source == Source.Explicit ? await unit.Begin() : null;
        using var scope = source == Source.Scope ? App.Scope() : null;
        await (source == Source.RunAsync ? unit.Transactions.RunAsync((_, _) => SaveAsync()) : SaveAsync());
        await (transaction?.CommitAsync() ?? Task.CompletedTask);
        scope?.Complete();
    }
}
