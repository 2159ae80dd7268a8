using System.Text.Json;
using Phased.Outbox.Node;

var settings = JsonSerializer.Deserialize<NodeSettings>(args[0])!;
var host = Application.Build(settings);
var reporter = host.Services.GetRequiredService<Reporter>();
var traps = host.Services.GetRequiredService<Traps>();
var writers = settings.Tenants.Keys.ToDictionary(tenant => tenant, tenant => new Writer(host.Services, tenant));
var writing = new List<Task>();
using var stopWriting = new CancellationTokenSource();

// The main thread reads the commands, so that they need no thread of the pool.
host.StartAsync().Wait();
reporter.Note(NoteKind.Ready);
while (Console.ReadLine() is { } line)
{
    Obey(JsonSerializer.Deserialize<Command>(line)!);
}

// The input ends with the test that started this process, however that ends.
stopWriting.Cancel();
host.StopAsync().Wait();

void Obey(Command command)
{
    switch (command.Kind)
    {
        case CommandKind.StartWriting:
            writing.AddRange(writers.Values.Select(writer => Task.Run(() => Workload.WriteSteadilyAsync(writer, stopWriting.Token))));
#if !RELEASED
            writing.AddRange(writers.Values.Select(writer => Task.Run(() => new Reminders(writer).WriteSteadilyAsync(stopWriting.Token))));
#endif
            break;
        case CommandKind.StopWriting:
            stopWriting.Cancel();
            Task.WaitAll(writing);
            reporter.Note(NoteKind.StoppedWriting);
            break;
        case CommandKind.WriteHotKey:
            writing.Add(Task.Run(() => Workload.WriteHotKeyAsync(writers[command.Tenant])));
            break;
        case CommandKind.WriteBurst:
            writing.Add(Task.Run(() => Workload.WriteBurstAsync(writers[command.Tenant])));
            break;
        case CommandKind.WritePoison:
            writing.Add(Task.Run(() => Workload.WritePoisonAsync(writers[command.Tenant])));
            break;
        case CommandKind.Release:
            traps.Release(command);
            break;
        default:
            traps.Set(command);
            break;
    }
}
