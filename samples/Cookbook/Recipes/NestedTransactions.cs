// Two traps of [Transactional]: reading an entity that the commit did not update, and a call that skips the interceptor.
namespace Cookbook.NestedTransactions;

[Dependent]
public class Renaming(ShopDb db)
{
    // Return the tracked entity, not the detached argument, whose version stays behind.
    [Transactional(Context = typeof(ShopDb))]
    public virtual Customer Merge(Customer detached)
    {
        var tracked = db.Customers.Single(customer => customer.Id == detached.Id && customer.Version == detached.Version);
        (tracked.Name, tracked.Version) = (detached.Name, detached.Version + 1);
        return tracked;
    }
}

public interface ICustomers
{
    void Remove(int id);
}

// A sealed class is intercepted only through its interface, which a call on this does not pass. The compiler warns of that.
[Dependent, Transactional(Context = typeof(ShopDb))]
public sealed class Customers(ShopDb db, BulkUpdater updater, ITransactions transactions, Journal journal) : ICustomers, INoteEraser
{
    public void Remove(int id)
    {
        var outer = transactions.Current!.Id;
#pragma warning disable PHD108 // The mistake that this recipe shows.
        journal.Write($"own transaction when called on this: {Erase() != outer}");
#pragma warning restore PHD108
        journal.Write($"own transaction in an injected bean: {updater.Erase() != outer}");
        journal.Write($"own transaction when virtual and called on this: {updater.EraseThroughThis() != outer}");
        db.Customers.Where(customer => customer.Id == id).ExecuteDelete();
    }

    [Transactional(Propagation.RequiresNew, Context = typeof(ShopDb))]
    public Guid Erase()
    {
        db.Notes.ExecuteUpdate(set => set.SetProperty(note => note.Text, ""));
        return transactions.Current!.Id;
    }
}

public interface INoteEraser
{
    Guid Erase();
}

[Dependent]
public class BulkUpdater(OfficeDb db, ITransactions transactions)
{
    // SQLite has one writer for each file, so the second transaction goes to the other database.
    [Transactional(Propagation.RequiresNew, Context = typeof(OfficeDb))]
    public virtual Guid Erase()
    {
        db.Notes.ExecuteUpdate(set => set.SetProperty(note => note.Text, ""));
        return transactions.Current!.Id;
    }

    public Guid EraseThroughThis() => Erase();
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        var detached = new Customer { Name = "Ann", Version = 1 };
        await UseAsync<ShopDb>(db =>
        {
            db.Customers.Add(detached);
            db.SaveChanges();
        });

        detached.Name = "Anne";
        await UseAsync<Renaming>(renaming => Journal.Write($"version of the result: {renaming.Merge(detached).Version}, of the argument: {detached.Version}"));
        await UseAsync<ShopDb>(db => Journal.Write($"stored: {db.Customers.Select(customer => customer.Name + " " + customer.Version).Single()}"));
        await UseAsync<ICustomers>(customers => customers.Remove(detached.Id));
    }
}
