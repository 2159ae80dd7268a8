using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;
using Phased.Outbox.Node;

// Arguments: what to do (create, poison, write or work), and a PostgreSQL connection string.
var (role, connectionString) = (args[0], args[1]);
var builder = Host.CreateEmptyApplicationBuilder(null);
builder.Services.AddDbContext<NodeDb>(o => o.UseNpgsql(connectionString));
builder.Services.AddEvents().AddPersistence<NodeDb>(o =>
{
    o.Outbox.RunWorker = role is "write" or "work";
    o.Outbox.Lease = TimeSpan.FromSeconds(2);
    o.Outbox.PollInterval = o.Outbox.FirstRetryDelay = TimeSpan.FromMilliseconds(100);
});
using var host = builder.Build();
await host.StartAsync();

if (role is "create" or "poison")
{
    await using var scope = host.Services.CreateAsyncScope();
    var (db, events) = (scope.ServiceProvider.GetRequiredService<NodeDb>(), scope.ServiceProvider.GetRequiredService<IEvent<Swallowed>>());
    await db.Database.EnsureCreatedAsync();
    for (var number = 0; role == "poison" && number < 8; number++)
    {
        await events.WithNextSave().FireAsync(new Swallowed(number, IsPoison: number == 3));
    }

    await db.SaveChangesAsync();
    return;
}

if (role == "write")
{
    _ = Task.Run(WriteAsync);
}
else
{
    Console.WriteLine("ready");
}

// It ends with the test that started it, however that ends.
await Task.Run(Console.In.ReadToEnd);

async Task WriteAsync()
{
    var key = Guid.NewGuid().ToString();
    for (var number = 1; ; number++)
    {
        try
        {
            await CommitOneAsync(key, number);
        }
        catch (Exception)
        {
            // The database is restarting. A commit in doubt may still overlap the next one, so their order is not promised.
            key = Guid.NewGuid().ToString();
            await Task.Delay(50);
        }

        if (number == 1)
        {
            Console.WriteLine("ready");
        }

        await Task.Delay(20);
    }
}

// Takes each kind of transaction in turn, and rolls back every fifth that can be.
async Task CommitOneAsync(string key, int number)
{
    using var ambient = number % 3 == 0 ? new TransactionScope(TransactionScopeAsyncFlowOption.Enabled) : null;
    await using var scope = host.Services.CreateAsyncScope();
    var (db, events) = (scope.ServiceProvider.GetRequiredService<NodeDb>(), scope.ServiceProvider.GetRequiredService<IEvent<object>>());
    await using var transaction = number % 3 == 1 ? await db.Database.BeginTransactionAsync() : null;
    var fact = db.Add(new Fact(Guid.NewGuid())).Entity.Id;
    await events.FireAsync(new Happened(fact));
    await events.FireAsync(new Stepped(fact, $"{key}/{number % 2}", number));
    await db.SaveChangesAsync();
    if (number % 5 != 0)
    {
        await (transaction?.CommitAsync() ?? Task.CompletedTask);
        ambient?.Complete();
    }
}
