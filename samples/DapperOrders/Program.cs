using System.Data.Common;
using Dapper;
using DapperOrders;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using MySqlConnector;
using Npgsql;
using Phased;
using Phased.Outbox;

var builder = Host.CreateEmptyApplicationBuilder(new() { Args = args });
var (services, settings) = (builder.Services, builder.Configuration);
var products = settings["order"]?.Split(',') ?? [];

if (settings["postgres"] is { } connectionString)
{
    services.AddSingleton<DbDataSource>(NpgsqlDataSource.Create(connectionString));
    services.AddEvents().AddOutbox(SqlDialect.PostgreSql, o => o.CreateTables = true);
}
else if (settings["mysql"] is { } mySql)
{
    services.AddSingleton<DbDataSource>(new MySqlDataSource(mySql));
    services.AddEvents().AddOutbox(SqlDialect.MySql, o => o.CreateTables = true);
}
else
{
    // This driver has no data source.
    services.AddEvents().AddOutbox(SqlDialect.Sqlite, _ => new SqliteConnection("Data Source=orders.db"), o => o.CreateTables = true);
}

// A run that orders leaves its events in the outbox, as if it had crashed, and the next run delivers them.
services.Configure<OutboxOptions>(o => o.RunWorker = products.Length == 0);
services.AddScoped<Checkout>();
services.AddScoped(scope => scope.GetService<DbDataSource>()?.CreateConnection() ?? new SqliteConnection("Data Source=orders.db"));

using var host = builder.Build();
await using var scope = host.Services.CreateAsyncScope();
var connection = scope.ServiceProvider.GetRequiredService<DbConnection>();
await connection.ExecuteAsync("create table if not exists orders (product text); create table if not exists invoices (product text)");
await host.StartAsync();

foreach (var product in products)
{
    await scope.ServiceProvider.GetRequiredService<Checkout>().PlaceAsync(product);
}

while (products.Length == 0 && await connection.ExecuteScalarAsync<long>("select count(*) from phased_outbox") > 0)
{
    await Task.Delay(50);
}

var invoices = await connection.QueryAsync<string>("select product from invoices order by product");
Console.WriteLine($"Invoices: {string.Join(", ", invoices.DefaultIfEmpty("none"))}.");
await host.StopAsync();
