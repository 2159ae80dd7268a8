// A conversation-scoped producer keeps one DbContext over several requests, so its entities stay tracked until the last.
namespace Cookbook.ContextForAConversation;

public interface IWorkspace
{
    Customer Find(int id);

    int Save();
}

// The empty [Typed] leaves the class no type by which to compete with its producer (PHD102).
[Dependent, Typed]
public sealed class LongWorkspace(ShopDb db) : IWorkspace
{
    public bool IsOpen { get; private set; } = true;

    public Customer Find(int id) => db.Customers.Find(id)!;

    public int Save() => db.SaveChanges();

    public void Close()
    {
        IsOpen = false;
        db.Dispose();
    }
}

public static class Workspaces
{
    [Producer, ConversationScoped]
    public static LongWorkspace Open(IDbContextFactory<ShopDb> factory) => new(factory.CreateDbContext());

    public static void Close([Disposes] LongWorkspace workspace, Journal journal)
    {
        if (workspace.IsOpen)
        {
            workspace.Close();
            journal.Write("workspace closed");
        }
    }
}

[RequestScoped]
public sealed class Wizard(IConversation conversation, IWorkspace workspace)
{
    public string Start()
    {
        conversation.Begin("rename");
        return $"editing {workspace.Find(1).Name}";
    }

    public string Rename(string name) => $"{workspace.Find(1).Name = name}, not saved yet";

    public string Finish()
    {
        conversation.End();
        return $"saved {workspace.Save()} change";
    }
}

// A qualifier picks the context to inject, and Context the one that the transaction covers.
public sealed class StaffAttribute : QualifierAttribute;

[Dependent]
public class Hiring([Staff] DbContext db)
{
    [Producer, RequestScoped, Staff]
    public static DbContext StaffDb(OfficeDb db) => db;

    [Transactional(Context = typeof(OfficeDb))]
    public virtual bool Hire(string name)
    {
        db.Add(new Note { Text = $"hired {name}" });
        return db.Database.CurrentTransaction is not null;
    }
}

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app)
    {
        app.MapGet("/start", (Wizard wizard) => wizard.Start());
        app.MapGet("/rename/{name}", (string name, Wizard wizard) => wizard.Rename(name));
        app.MapGet("/finish", (Wizard wizard) => wizard.Finish());
    }

    protected override async Task ShowAsync()
    {
        await UseAsync<ShopDb>(db =>
        {
            db.Customers.Add(new Customer { Id = 1, Name = "Ann" });
            db.SaveChanges();
        });

        await GetAsync("/start");
        await GetAsync("/rename/Anne?cid=rename");
        await GetAsync("/finish?cid=rename");
        await GetAsync("/finish?cid=rename");
        await UseAsync<Hiring>(hiring => Journal.Write($"staff database in a transaction: {hiring.Hire("Bob")}"));
        await UseAsync<OfficeDb>(db => Journal.Write(db.Notes.Single().Text));
    }
}
