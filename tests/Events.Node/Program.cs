using System.Globalization;
using System.Text.Json;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Phased;
using Phased.Events.Node;

// Arguments: the names of the observers to run, the bytes of a payload, and then settings such as --Ballast=100.
var observers = args[0].Split(',');
var settings = new ConfigurationBuilder().AddCommandLine(args[2..]).Build();
var flood = new Flood(int.Parse(args[1], CultureInfo.InvariantCulture), settings.GetValue<int>("Count"));
var ballast = new List<byte[]>();

var services = new ServiceCollection().AddSingleton(flood).AddLogging(logging => logging.AddProvider(flood.Tally));
services.Configure<EventOptions>(settings);
services.AddEvents(o => o.ObserverFilter = observer => observers.Contains(observer.MethodName) || !observer.IsBackground);
await using (var provider = services.BuildServiceProvider())
{
    // Other queues have been in use before the application loads its own data.
    var events = provider.GetRequiredService<IEvent<object>>();
    foreach (var early in new Early[] { new(), new(), new() })
    {
        await events.FireAsync(early);
    }

    ballast.AddRange(Enumerable.Range(0, settings.GetValue<int>("Ballast")).Select(_ => new byte[1 << 20]));
    await flood.RunAsync(events, settings.GetValue<bool>("FromOutside"));
}

GC.KeepAlive(ballast);
Console.WriteLine(JsonSerializer.Serialize(flood.Tally));
