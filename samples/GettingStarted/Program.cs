using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Phased;
using Shop;

var builder = Host.CreateApplicationBuilder();
builder.Logging.AddFilter("Microsoft", LogLevel.Critical); // Keeps the SQL log out of the output.
builder.Services.AddDbContext<ShopDb>(o => o.UseSqlite("Data Source=shop.db"));
builder.Services.AddEvents().AddPersistence<ShopDb>();
builder.Services.AddScoped<Checkout>();

using var host = builder.Build();
await using var scope = host.Services.CreateAsyncScope();
await scope.ServiceProvider.GetRequiredService<ShopDb>().Database.EnsureCreatedAsync();

if (args is [var item, var number] && int.TryParse(number, out var quantity))
{
    try
    {
        var checkout = scope.ServiceProvider.GetRequiredService<Checkout>();
        await checkout.PlaceAsync(new Order(Guid.NewGuid(), item, quantity));
        Console.WriteLine("The order is saved.");
    }
    catch (DbUpdateException)
    {
        Console.WriteLine("The database refused the order.");
    }
}
else
{
    Console.WriteLine("Running. Press Ctrl+C to stop.");
    await host.StartAsync();
    await host.WaitForShutdownAsync();
}
