using Benchmarks;
using Benchmarks.RabbitMq;

if (args is not ([] or ["--quick"])
    || Environment.GetEnvironmentVariable("PHASED_POSTGRES") is not { Length: > 0 } postgres
    || Environment.GetEnvironmentVariable("PHASED_RABBITMQ") is not { Length: > 0 } rabbitMq)
{
    Console.Error.WriteLine("""
        Usage: eval "$(eng/servers start postgres rabbitmq)"; dotnet run -c Release --project benchmarks/RabbitMq [--quick]
        --quick only checks that every row works; its figures mean nothing.
        """);
    return 2;
}

await using var stage = new Stage(postgres, new Uri(rabbitMq));
await stage.SetUpAsync();
await using var bare = await BareClient.StartAsync(stage, "ef", stage.SaveReceiptWithEfAsync);
await using var bareSql = await BareClient.StartAsync(stage, "sql", stage.SaveReceiptWithSqlAsync);
await using var phased = await PhasedServices.StartAsync(stage);

// A sample lasts from the first publish to the subscriber's last commit.
var sample = TimeSpan.FromMilliseconds(600);
var stream = new Table("A stream of events; the subscriber commits each", Target.Speed("Phased", "Bare client, EF Core", must: 0.5), Target.Speed("Phased", "Bare client, SQL"))
{
    InBackground = true,
    SampleTime = sample,
};
var orders = new Table("One order saved for each event; the subscriber commits each", Target.Speed("Phased", "Bare client", must: 0.5))
{
    InBackground = true,
    SampleTime = sample,
};

await Rounds.RunAsync(
    [
        new(stream, "Bare client, SQL", stage.Counting(bareSql.StreamAsync), IsLimit: true),
        new(stream, "Bare client, EF Core", stage.Counting(bare.StreamAsync)),
        new(stream, $"Phased, outbox and inbox, {Stage.Batch} events to a transaction", stage.Counting(phased.StreamAsync)),
        new(orders, "Bare client, EF Core", stage.Counting(bare.PlaceOrdersAsync), IsLimit: true),
        new(orders, "Phased, outbox and inbox", stage.Counting(phased.PlaceOrdersAsync)),
    ],
    quick: args is ["--quick"]);
await stage.CheckAsync();
return 0;
