// A decorator runs in its caller's transaction, so what it writes is rolled back with the rest.
// An interceptor that writes through a RequiresNew method keeps its record. Another, bound by its class, counts the calls.
using System.Collections.Concurrent;

namespace Cookbook.AuditTrail;

public interface IAccounts
{
    Task CreateAsync(string name);
}

public sealed class AuditedAttribute : InterceptorBindingAttribute;

[Dependent]
public class Bank(IAccounts accounts, ITransactions transactions, Journal journal)
{
    [Transactional(Context = typeof(ShopDb))]
    public virtual async Task OpenAsync(string name, bool approved)
    {
        journal.Write($"bank in transaction {transactions.Current!.Id}");
        await accounts.CreateAsync(name);
        if (!approved)
        {
            throw new UnauthorizedAccessException();
        }
    }
}

[Dependent, Audited, InterceptedBy(typeof(Counter))]
public sealed class Accounts(ShopDb db, ITransactions transactions, Journal journal) : IAccounts
{
    public Task CreateAsync(string name)
    {
        journal.Write($"service in transaction {transactions.Current!.Id}, doomed: {transactions.Current.IsRollbackOnly}");
        db.Customers.Add(new Customer { Name = name });
        return db.SaveChangesAsync();
    }
}

[Decorator(Priority = 10)]
public sealed class AuditedAccounts([Delegate, Any] IAccounts inner, AuditLog audit, ITransactions transactions, Journal journal) : IAccounts
{
    public Task CreateAsync(string name)
    {
        journal.Write($"decorator in transaction {transactions.Current!.Id}, doomed: {transactions.Current.IsRollbackOnly}");
        audit.Add($"clerk called {nameof(CreateAsync)} for {name}");
        return inner.CreateAsync(name);
    }
}

[Dependent]
public class AuditLog(ShopDb shop, OfficeDb office)
{
    public void Add(string text) => shop.Notes.Add(new Note { Text = text });

    // SQLite has one writer for each file, so the second transaction goes to the other database.
    [Transactional(Propagation.RequiresNew, Context = typeof(OfficeDb))]
    public virtual async Task AddForGoodAsync(string text) => await office.Notes.AddAsync(new Note { Text = text });
}

[Interceptor(Priority = 1000), Audited]
public sealed class Auditor(AuditLog audit) : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call)
    {
        await audit.AddForGoodAsync($"{call.MethodName}({call.Arguments[0]})");
        return await call.ProceedAsync();
    }
}

[ApplicationScoped]
public sealed class Tally
{
    public ConcurrentDictionary<string, int> Calls { get; } = new();
}

public sealed class Counter(Tally tally) : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call)
    {
        var result = await call.ProceedAsync();
        tally.Calls.AddOrUpdate($"{call.TargetType.Name}.{call.MethodName}", 1, (_, count) => count + 1);
        return result;
    }
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        await UseAsync<Bank>(bank => bank.OpenAsync("Ann", approved: true));
        try
        {
            await UseAsync<Bank>(bank => bank.OpenAsync("Bob", approved: false));
        }
        catch (UnauthorizedAccessException)
        {
            Journal.Write("Bob was refused");
        }

        await UseAsync<ShopDb>(db => Journal.Write($"accounts: {string.Join(", ", db.Customers.Select(customer => customer.Name))}"));
        await UseAsync<ShopDb>(db => Journal.Write($"the decorator's records: {string.Join(", ", db.Notes.Select(note => note.Text))}"));
        await UseAsync<OfficeDb>(db => Journal.Write($"the interceptor's records: {string.Join(", ", db.Notes.Select(note => note.Text))}"));
        await UseAsync<Tally>(tally => Journal.Write($"calls: {string.Join(", ", tally.Calls)}"));
    }
}
