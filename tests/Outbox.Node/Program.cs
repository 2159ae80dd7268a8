using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Npgsql;
using Phased;
using Phased.Outbox;
using Phased.Outbox.Node;

// Arguments: how it reaches its data (EfCore or Dapper), what to do (create, poison, write or work), and a PostgreSQL connection string.
var (access, role, connectionString) = (args[0], args[1], args[2]);
var builder = Host.CreateEmptyApplicationBuilder(null);
if (access == "Dapper")
{
    builder.Services.AddSingleton<DbDataSource>(NpgsqlDataSource.Create(connectionString)).AddScoped<IData, DapperData>();
    builder.Services.AddEvents().AddOutbox(SqlDialect.PostgreSql, Configure).AddOutbox(SqlDialect.PostgreSql, o => o.CreateTables = true);
}
else
{
    builder.Services.AddDbContext<NodeDb>(o => o.UseNpgsql(connectionString)).AddScoped<IData, EfData>();
    builder.Services.AddEvents().AddPersistence<NodeDb>(o => Configure(o.Outbox));
}

using var host = builder.Build();
await host.StartAsync();

if (role is "create" or "poison")
{
    await using var scope = host.Services.CreateAsyncScope();
    var data = scope.ServiceProvider.GetRequiredService<IData>();
    await data.CreateTablesAsync();
    if (role == "poison")
    {
        object[] swallowed = [.. Enumerable.Range(0, 8).Select(number => new Swallowed(number, IsPoison: number == 3))];
        await data.WriteAsync(new Fact(Guid.NewGuid()), swallowed, Manner.Usual, commits: true);
    }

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
    var (manner, commits) = ((Manner)(number % 3), number % 5 != 0);
    using var ambient = manner == Manner.InScope ? new TransactionScope(TransactionScopeAsyncFlowOption.Enabled) : null;
    await using var scope = host.Services.CreateAsyncScope();
    var fact = new Fact(Guid.NewGuid());
    object[] payloads = [new Happened(fact.Id), new Stepped(fact.Id, $"{key}/{number % 2}", number)];
    await scope.ServiceProvider.GetRequiredService<IData>().WriteAsync(fact, payloads, manner, commits);
    if (commits)
    {
        ambient?.Complete();
    }
}

void Configure(OutboxOptions options)
{
    options.RunWorker = role is "write" or "work";
    options.Lease = TimeSpan.FromSeconds(2);
    options.PollInterval = options.FirstRetryDelay = TimeSpan.FromMilliseconds(100);
}
