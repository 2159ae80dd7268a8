using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;
using Phased.Tests.Worker;

var builder = Host.CreateEmptyApplicationBuilder(null);
if (args is [_, _, var sqlite])
{
    builder.Services.AddDbContext<WorkerDb>(o => o.UseSqlite(sqlite)).AddEvents().AddPersistence<WorkerDb>();
}

builder.Services.AddEvents().AddRabbitMq(o =>
{
    (o.Uri, o.Exchange, o.Service) = (new Uri(args[0]), args[1], "warehouse");
    o.Subscribe<Job>(maxAttempts: 1);
});

using var host = builder.Build();
await host.StartAsync();
Console.WriteLine("started");

// It ends with the test that started it, whatever becomes of that.
await Console.In.ReadToEndAsync();
await host.StopAsync();
