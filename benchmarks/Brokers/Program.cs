using Benchmarks;
using Benchmarks.Brokers;

static string? Setting(string name) => Environment.GetEnvironmentVariable($"PHASED_{name}") is { Length: > 0 } value ? value : null;

await using IBroker? broker = args.FirstOrDefault() switch
{
    "rabbitmq" when Setting("RABBITMQ") is { } uri => new RabbitMqBroker(new Uri(uri)),
    "nats" when Setting("NATS") is { } url => new NatsBroker(url),
    "kafka" => new KafkaBroker(Setting("KAFKA")),
    _ => null,
};
if (broker is null || args is not ([_] or [_, "--quick" or "--backlog"]) || Setting("POSTGRES") is not { } postgres)
{
    Console.Error.WriteLine("""
        Usage: eval "$(eng/servers start postgres rabbitmq nats)"
               dotnet run -c Release --project benchmarks/Brokers -- rabbitmq|kafka|nats [--quick|--backlog]
        kafka       runs on the cluster that PHASED_KAFKA names, or else on librdkafka's mock in this process
        --quick     only checks that every row works; its figures mean nothing
        --backlog   watches a subscriber's memory while it works off a small and a large backlog
        """);
    return 2;
}

await using var stage = new Stage(postgres);
await stage.SetUpAsync();
await using var phased = await PhasedServices.StartAsync(stage, broker);
if (args is [var name, "--backlog"])
{
    // The mock cluster keeps only the last 5 MB of each of its four partitions.
    await Backlog.PrintAsync(stage, phased, name == "kafka" && Setting("KAFKA") is null ? [3_000, 30_000] : [10_000, 100_000]);
    await stage.CheckAsync();
    return 0;
}

const string Bare = "Bare client, no outbox or inbox";
const string WithRows = "Bare client, outbox and inbox rows by hand";
var (bare, withRows) = (new BareServices(stage), new BareServicesWithRows(stage));
await bare.StartAsync(broker, "bare");
await withRows.StartAsync(broker, "rows");

// A sample lasts from the first publish to the subscriber's last commit.
Table TableOf(string title) => new($"{title}; the subscriber commits each", Ratio.Speed("Phased", WithRows), Ratio.Speed("Phased", Bare))
{
    InBackground = true,
    SampleTime = TimeSpan.FromMilliseconds(1_000),
};

var (stream, orders) = (TableOf($"A stream of events, {Stage.Batch} to a transaction"), TableOf("One order saved for each event"));
await Rounds.RunAsync(
    [
        new(stream, Bare, stage.Counting(bare.StreamAsync), IsLimit: true),
        new(stream, WithRows, stage.Counting(withRows.StreamAsync)),
        new(stream, "Phased", stage.Counting(phased.StreamAsync)),
        new(orders, Bare, stage.Counting(bare.PlaceOrdersAsync), IsLimit: true),
        new(orders, WithRows, stage.Counting(withRows.PlaceOrdersAsync)),
        new(orders, "Phased", stage.Counting(phased.PlaceOrdersAsync)),
    ],
    quick: args is [_, "--quick"]);
await stage.CheckAsync();
return 0;
