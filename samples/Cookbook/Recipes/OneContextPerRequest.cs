// Do not hand a DbContext down through the layers. Let a request-scoped producer give all of them the same one.
namespace Cookbook.OneContextPerRequest;

// The tempting mistake: a dependency's [PostConstruct] runs before its owner's, so it has nothing to hand on yet.
[Dependent]
public sealed class Bottom
{
    public DbContext? Db { get; set; }
}

[Dependent]
public sealed class Middle(Bottom bottom)
{
    public DbContext? Db { get; set; }

    public Bottom Bottom => bottom;

    [PostConstruct]
    public void HandDown() => bottom.Db = Db;
}

[Dependent]
public sealed record Top(Middle Middle, ShopDb Db)
{
    [PostConstruct]
    public void HandDown() => Middle.Db = Db;
}

// The cure, with one qualified producer for each database.
public sealed class ShopAttribute : QualifierAttribute;

public sealed class OfficeAttribute : QualifierAttribute;

public static class Databases
{
    [Producer, RequestScoped, Shop]
    public static DbContext OpenShop(IDbContextFactory<ShopDb> factory) => factory.CreateDbContext();

    [Producer, RequestScoped, Office]
    public static DbContext OpenOffice(IDbContextFactory<OfficeDb> factory) => factory.CreateDbContext();

    public static void CloseShop([Disposes, Shop] DbContext db, Journal journal) => Close(db, journal);

    public static void CloseOffice([Disposes, Office] DbContext db, Journal journal) => Close(db, journal);

    private static void Close(DbContext db, Journal journal)
    {
        journal.Write($"{db.GetType().Name} closed; notes: {db.Set<Note>().Count()}");
        db.Dispose();
    }
}

[Dependent]
public sealed record Notes([Shop] DbContext Shop, [Office] DbContext Office)
{
    public void Save(string text, bool isInternal)
    {
        var db = isInternal ? Office : Shop;
        db.Add(new Note { Text = text });
        db.SaveChanges();
    }
}

[Dependent]
public sealed record Rules(Notes Notes, [Shop] DbContext Db);

[Dependent]
public sealed record Page(Rules Rules, [Shop] DbContext Db);

// What a producer builds with new has no interceptors, so [Transactional] does nothing for it.
public sealed class HandmadeAttribute : QualifierAttribute;

[Dependent]
public class Billing(ITransactions transactions)
{
    [Producer, Handmade]
    public static Billing Make(ITransactions transactions) => new(transactions);

    [Transactional(Context = typeof(ShopDb))]
    public virtual bool HasTransaction() => transactions.Current is not null;
}

[Dependent]
public sealed record Billings(Billing Injected, [Handmade] Billing Handmade);

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        await UseAsync<Top>(top => Journal.Write($"handed down to the bottom: {top.Middle.Bottom.Db is not null}"));
        await UseAsync<Page>(page =>
        {
            Journal.Write($"one context in all layers: {page.Db == page.Rules.Db && page.Db == page.Rules.Notes.Shop}");
            page.Rules.Notes.Save("for the staff", isInternal: true);
        });
        await UseAsync<Billings>(b => Journal.Write($"transaction if injected: {b.Injected.HasTransaction()}, if handmade: {b.Handmade.HasTransaction()}"));
    }
}
