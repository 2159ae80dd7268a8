using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;
using Phased.Tests.Worker;

// The arguments: the kind of broker, its address, the test's place there, "shop" or "warehouse", and perhaps a SQLite database.
var (kind, address, place, service) = (args[0], args[1], args[2], args[3]);
var builder = Host.CreateEmptyApplicationBuilder(null);
var events = builder.Services.AddEvents();
if (args is [_, _, _, _, var sqlite])
{
    builder.Services.AddDbContext<WorkerDb>(o => o.UseSqlite(sqlite));
    events.AddPersistence<WorkerDb>(o => (o.Outbox.Lease, o.Outbox.PollInterval) = (TimeSpan.FromSeconds(2), TimeSpan.FromMilliseconds(100)));
}

Brokers.Add(events, kind, address, place, o =>
{
    o.Service = service;
    if (service == "shop")
    {
        o.Publish<Job>();
    }
    else
    {
        o.Subscribe<Job>(maxAttempts: 1);
        o.Publish<Answer>();
    }
});

using var host = builder.Build();
await host.StartAsync();
Console.WriteLine("started");

// It ends with the test that started it, whatever becomes of that.
await Console.In.ReadToEndAsync();
await host.StopAsync();
