using System.Runtime.CompilerServices;

namespace Phased.Persistence.Tests;

/// <summary>Which change an event belongs to, where one edit of an aggregate touches several entities.</summary>
public sealed class AggregateTests : IAsyncLifetime
{
    private readonly Heard _heard = new();
    private TestDatabase _database = null!;
    private ServiceProvider _services = null!;
    private IServiceScope _scope = null!;
    private IEvent<Happened> _events = null!;
    private CartDb _db = null!;
    private Cart _cart = null!;

    public async ValueTask InitializeAsync()
    {
        _database = await TestDatabase.CreateAsync(Store.Sqlite);
        var services = new ServiceCollection().AddSingleton(_heard).AddLogging();
        services.AddDbContextPool<CartDb>(options => _database.Configure(options));
        services.AddEvents().AddPersistence<CartDb>();
        _services = services.BuildServiceProvider();

        _scope = _services.CreateScope();
        _events = _scope.ServiceProvider.GetRequiredService<IEvent<Happened>>();
        _db = _scope.ServiceProvider.GetRequiredService<CartDb>();
        await _db.Database.EnsureCreatedAsync();
        _db.AddRange(_cart = new Cart { Id = 1 }, new Cart { Id = 2 });
        await _db.SaveChangesAsync();
    }

    public async ValueTask DisposeAsync()
    {
        _scope.Dispose();
        await _services.DisposeAsync();
        await _database.DisposeAsync();
    }

    [Fact]
    public void Fire_TheOwnedValueIsReplacedAgain_IsEditedFurther_AndSucceeds()
    {
        _cart.Total = new CartTotal { Amount = 1 };
        _events.Fire(new Happened(1));
        _cart.Total = new CartTotal { Amount = 2 };
        _events.Fire(new Happened(2));
        _db.SaveChanges();

        Assert.Equal([1, 2], _heard.In("AfterSuccess"));
        Assert.Equal(2, Stored(1).Total.Amount);
    }

    [Fact]
    public void Fire_WhileAChildIsOutOfItsCollection_DoesNotDeleteItsChildren()
    {
        var line = SaveLineWithNote();
        using var transaction = _db.Database.BeginTransaction();

        _cart.Lines.Remove(line);
        _events.Fire(new Happened(1));
        _cart.Lines.Add(line);
        _db.SaveChanges();
        transaction.Commit();

        Assert.Single(Assert.Single(Stored(1).Lines).Notes);
    }

    [Fact]
    public void Fire_InALoopOverACollection_LeavesThatCollectionAlone()
    {
        SaveLineWithNote();
        SaveLineWithNote();
        using var transaction = _db.Database.BeginTransaction();

        foreach (var line in _cart.Lines)
        {
            line.CartId = 2;
            _events.Fire(new Happened(line.Id));
        }

        _db.SaveChanges();
        transaction.Commit();

        Assert.Equal(Stored(2).Lines.Select(line => line.Id), _heard.In("AfterSuccess"));
        Assert.Empty(Stored(1).Lines);
    }

    [Fact]
    public void Fire_TheDeletionIsReloaded_Fails_ThoughItsCascadeIsSaved()
    {
        var line = SaveLineWithNote();

        _db.Remove(line);
        _events.Fire(new Happened(1));
        _db.Entry(line).Reload();
        _db.SaveChanges();

        Assert.Equal(Outcomes.Failure, _heard.OutcomeOf(1));
        Assert.Single(Stored(1).Lines);
    }

    [Fact]
    public void Raise_TheRootIsReloadedAfterAConflict_AndItsNewChildIsSaved_Succeeds()
    {
        _cart.Lines.Add(new CartLine());
        _cart.Version++;
        _cart.Raise(new Happened(1));
        MeetConflict();

        _db.Entry(_cart).Reload();
        _cart.Version++;
        _db.SaveChanges();

        Assert.Equal(Outcomes.Success, _heard.OutcomeOf(1));
        Assert.Single(Stored(1).Lines);
    }

    [Fact]
    public void Fire_InATransaction_TheChangeIsMadeAgainWithAnotherVersion_Succeeds()
    {
        using var transaction = _db.Database.BeginTransaction();
        Pay();
        _events.Fire(new Happened(1));
        MeetConflict();

        _db.Entry(_cart).Reload();
        Pay();
        _db.SaveChanges();
        transaction.Commit();

        Assert.Equal(Outcomes.Success, _heard.OutcomeOf(1));
        Assert.Equal("paid", Stored(1).Status);
    }

    [Fact]
    public void Fire_AfterAStatement_Succeeds_ThoughTheEditBeforeItIsReloaded()
    {
        using var transaction = _db.Database.BeginTransaction();
        _cart.Status = "paid";
        _db.Carts.Where(cart => cart.Id == 1).ExecuteUpdate(set => set.SetProperty(cart => cart.Status, "paid"));

        _events.Fire(new Happened(1));
        _db.Entry(_cart).Reload();
        transaction.Commit();

        Assert.Equal(Outcomes.Success, _heard.OutcomeOf(1));
        Assert.Equal("paid", Stored(1).Status);
    }

    [Fact]
    public void Fire_FromASavingChangesHandlerOfAPooledContext_SharesTheOutcomeOfThatSave()
    {
        var unscoped = _services.GetRequiredService<IEvent<Happened>>();
        _db.SavingChanges += (_, _) => unscoped.Fire(new Happened(1));
        Pay();

        MeetConflict();
        _scope.Dispose();

        Assert.Equal(Outcomes.Failure, _heard.OutcomeOf(1));
    }

    [Fact]
    public void Import_InOneTransaction_KeepsNoEntityOfABatchThatWasCleared()
    {
        using var transaction = _db.Database.BeginTransaction();
        var first = ImportBatch(1);
        ImportBatch(2);

        GC.Collect();
        Assert.DoesNotContain(first, reference => reference.IsAlive);
        transaction.Commit();
        Assert.Equal([1, 2], _heard.In("AfterSuccess"));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private List<WeakReference> ImportBatch(int number)
    {
        var lines = Enumerable.Range(0, 10).Select(_ => new CartLine { CartId = 2 }).ToList();
        _db.AddRange(lines);
        _events.Fire(new Happened(number));
        _db.SaveChanges();
        _db.ChangeTracker.Clear();
        return lines.ConvertAll(line => new WeakReference(line));
    }

    private void Pay()
    {
        _cart.Status = "paid";
        _cart.Version++;
    }

    private void MeetConflict()
    {
        _db.Database.ExecuteSqlRaw("update Carts set Version = Version + 10 where Id = 1");
        Assert.Throws<DbUpdateConcurrencyException>(() => _db.SaveChanges());
    }

    private CartLine SaveLineWithNote()
    {
        var line = new CartLine { Notes = { new LineNote() } };
        _cart.Lines.Add(line);
        _db.SaveChanges();
        return line;
    }

    private Cart Stored(int id)
    {
        using var scope = _services.CreateScope();
        var carts = scope.ServiceProvider.GetRequiredService<CartDb>().Carts;
        return carts.Include(cart => cart.Lines).ThenInclude(line => line.Notes).Single(cart => cart.Id == id);
    }
}
