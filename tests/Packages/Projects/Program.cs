using Auditing;
using Domain;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

var heard = new List<string>();
var builder = Host.CreateEmptyApplicationBuilder(settings: null);
builder.Services.AddSingleton(heard).AddDomain().AddEvents();
builder.Services.AddAuditing();
using var host = builder.Build();
await host.StartAsync();

await host.Services.GetRequiredService<IEvent<OrderPlaced>>().FireAndWaitAsync(new OrderPlaced(7));

Check.Sequence(["domain 7", "handlers 7", "inherited by OrderAudit", "ledger 7", "package OrderPlaced", "program 7"], heard.Order(StringComparer.Ordinal));
await host.StopAsync();

internal sealed class OrderAudit : Audit<OrderPlaced>;

internal partial class Program
{
    private static void On([Observes] OrderPlaced e, List<string> heard) => heard.Add($"program {e.Number}");
}
